//! The terms of the equations at a point, as formulas in the networks' channels. Both engines add them up.
//!
//! With the Hamiltonian H, the optimal drift b, D = σ²/2 and the velocity vᵢ = bᵢ − ∂ᵢDᵢ − Dᵢ ∂ᵢ ln m, the residuals are
//!
//! - for the HJB equation, ∂ₜu + H + Σ Dᵢ ∂ᵢᵢu;
//! - for the Fokker-Planck equation ∂ₜm + div(m v) = 0, divided by m, ∂ₜ ln m + div v + v · ∇ ln m;
//! - for each population mean, ∫ (integrand − mean) m.

use mfg_formula::Expr;

use super::ansatz::Ansatz;
use super::symbols::Symbols;

pub(super) struct Terms<'g> {
    /// ∂ₜu, H and Σ Dᵢ ∂ᵢᵢu.
    pub(super) hjb: [Expr<'g>; 3],
    /// ∂ₜ ln m, div v and v · ∇ ln m.
    pub(super) fokker_planck: [Expr<'g>; 3],
    /// u, and then its slope in each state, per standard deviation at the last time.
    pub(super) last_value: Vec<Expr<'g>>,
    /// The same of the terminal cost.
    pub(super) terminal_cost: Vec<Expr<'g>>,
    /// What each population mean is the mean of.
    pub(super) integrands: Vec<Expr<'g>>,
}

impl<'g> Terms<'g> {
    /// They read the hints of the optimal control from the first inputs that the ansatz leaves free.
    pub(super) fn new(ansatz: &Ansatz, at: &Symbols<'g>) -> Self {
        let Ansatz { problem, frame, .. } = ansatz;
        let graph = at.time.graph();
        let hints: Vec<Expr> = (0..problem.hint_count())
            .map(|hint| graph.input(ansatz.inputs().free + hint))
            .collect();
        let adjoints = at.value.gradient(&at.states);
        // Any formula will do for these, since the optimal controls replace them.
        let controls = vec![at.time; problem.setup().controls.len()];
        let inputs = [
            &[at.time, at.log_density.exp()],
            &at.states[..],
            &controls,
            &at.statistics,
            &adjoints,
        ];
        let point = problem.optimal_point_at(inputs.concat(), &hints);

        let mut spreading = Vec::new();
        let mut divergence = Vec::new();
        let mut transport = Vec::new();
        for (axis, &x) in at.states.iter().enumerate() {
            let diffusion = point.equations.volatility[axis].squared() / 2.0;
            let score = at.log_density.derivative(x);
            let velocity = point.equations.drift[axis] - diffusion.derivative(x) - diffusion * score;
            spreading.push(diffusion * adjoints[axis].derivative(x));
            divergence.push(velocity.derivative(x));
            transport.push(velocity * score);
        }

        let with_slopes = |height: Expr<'g>| {
            let slopes = height.gradient(&at.states).into_iter().zip(frame.spreads(1.0));
            let mut rows = vec![height];
            rows.extend(slopes.map(|(slope, spread)| slope * spread.deviation));
            rows
        };
        Self {
            hjb: [at.value.derivative(at.time), point.hamiltonian(), graph.sum(spreading)],
            fokker_planck: [
                at.log_density.derivative(at.time),
                graph.sum(divergence),
                graph.sum(transport),
            ],
            last_value: with_slopes(at.value),
            terminal_cost: with_slopes(point.equations.terminal_cost),
            integrands: point.integrands,
        }
    }
}
