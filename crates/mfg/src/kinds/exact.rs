//! The methods that read the model exactly, which all games in discrete time share.

use std::sync::Arc;
use std::time::Instant;

use mfg_core::discrete::{Certificate, DiscreteGame, Flow, Layout, Policy, Stepwise};
use mfg_core::{Observer, Verdict};
use mfg_discrete::{Auto, Equilibria, FictitiousPlay, FixedPoint, Homotopy, MirrorDescent, Solution};
use mfg_models::Objective;
use serde_json::{Map, Value, json};

use crate::error::Result;
use crate::figures::{Figures, figures};
use crate::findings::Findings;
use crate::method::Method;
use crate::outcome::{Drawing, Outcome, Work};
use crate::request::{Configured, Request};
use crate::strategy::Strategy;
use crate::{judgement, memory};

/// With more numbers than this in a policy, `auto` keeps fewer copies.
const LARGE_POLICY: f64 = 5e6;

/// With more scores than this, it tries nothing but mirror descent.
const MANY_SCORES: f64 = 1e6;

/// A solver's answer, with what it took.
pub(super) struct Solved {
    /// This and the flow are shared by the files and the pictures, since they may fill much of the memory.
    pub(super) policy: Arc<Policy>,
    pub(super) flow: Arc<Flow>,
    pub(super) certificate: Certificate,
    /// A deep learner's, as a safetensors file.
    pub(super) networks: Option<Arc<[u8]>>,
    verdict: Verdict,
    pub(super) work: Work,
}

impl Solved {
    pub(super) fn timed(
        method: Method,
        settings: Value,
        solve: impl FnOnce() -> mfg_core::Result<Solution>,
    ) -> Result<Self> {
        let started = Instant::now();
        let solution = solve()?;
        Ok(Self::new(method, settings, solution, started.elapsed().as_secs_f64()))
    }

    fn new(method: Method, settings: Value, solution: Solution, seconds: f64) -> Self {
        let verdict = solution.verdict();
        let networks = solution.networks().map(Arc::from);
        let Solution {
            policy,
            flow,
            certificate,
            run,
            ..
        } = solution;
        let work = Work {
            method,
            settings,
            run,
            seconds,
            measure: "exploitability",
        };
        Self {
            policy: policy.into(),
            flow: flow.into(),
            certificate,
            networks,
            verdict,
            work,
        }
    }

    pub(super) fn into_outcome(self, strategy: Box<dyn Strategy>, findings: Findings, drawing: Drawing) -> Outcome {
        let Self {
            certificate,
            verdict,
            work,
            ..
        } = self;
        let gap = certificate.worst_state_gap;
        let state_warning = gap.and_then(|gap| judgement::state_warning(&verdict, certificate.value, gap));
        let advice = match work.method {
            Method::Auto => "the game may have no stable equilibrium; try more `--iterations`, or `--method fp`",
            _ => "try `--method auto`, or more iterations",
        };
        Outcome {
            work,
            strategy,
            findings,
            verdict: Some(verdict),
            advice,
            remarks: Vec::new(),
            warnings: Vec::from_iter(state_warning),
            drawings: vec![drawing],
        }
    }
}

pub(super) type Solver = Box<dyn Fn(&dyn Stepwise, &mut dyn Observer) -> mfg_core::Result<Solution>>;

/// The solver that `request` names.
pub(super) fn solver(request: &Request) -> Result<Configured<Solver>> {
    let stop = request.stop;
    macro_rules! configure {
        ($method:ty) => {{
            let Configured { solver, record } = request.configure(<$method>::default())?;
            let solver: Solver = Box::new(move |game, observer| solver.solve(game, stop, observer));
            Configured { solver, record }
        }};
    }
    Ok(match request.method {
        Method::MirrorDescent => configure!(MirrorDescent),
        Method::FictitiousPlay => configure!(FictitiousPlay),
        Method::FixedPoint => configure!(FixedPoint),
        Method::Homotopy => configure!(Homotopy),
        Method::Auto => configure!(Auto),
        other => return Err(other.lacks_a_solver()),
    })
}

pub(super) fn solve(game: &dyn Stepwise, request: &Request, observer: &mut dyn Observer) -> Result<Solved> {
    let Configured { solver, record } = solver(request)?;
    Solved::timed(request.method, record, || solver(game, observer))
}

/// Up to `count` different equilibria.
pub(super) fn equilibria(
    game: &dyn DiscreteGame,
    request: &Request,
    count: usize,
    observer: &mut dyn Observer,
) -> Result<Vec<Solved>> {
    let layout = game.layout();
    let policy_and_flow = layout.steps() as f64 * (layout.pairs() + layout.states().size()) as f64;
    // Beside those found, the search holds a start, and the flow and values that compare two answers.
    let held = (count + 2) as f64 * policy_and_flow * size_of::<f64>() as f64;
    memory::require(memory(&layout, Method::Auto, Objective::Nash, None) + held)?;
    let mut search = Equilibria::up_to(count);
    search.seed = request.seed;
    search.tolerance = request.stop.tolerance;
    let solved = |solution: Solution| {
        let seconds = solution.run.history.last().map_or(0.0, |record| record.seconds);
        Solved::new(Method::Auto, json!({}), solution, seconds)
    };
    Ok(search.find(game, observer)?.into_iter().map(solved).collect())
}

/// The bytes that a method's tables take, if mirror descent holds `scores` numbers in place of one for each pair.
pub(super) fn memory(layout: &Layout, method: Method, objective: Objective, scores: Option<usize>) -> f64 {
    let flow = layout.steps() as f64 * layout.states().size() as f64;
    let policy = flow * layout.actions().size() as f64;
    let is_large = policy > LARGE_POLICY;
    let numbers = match (method, scores) {
        _ if objective == Objective::Social => 14.0 * policy + 8.0 * flow,
        (Method::MirrorDescent, Some(scores)) => policy + flow + 2.2 * scores as f64,
        (Method::Auto, Some(scores)) if is_large && scores as f64 > MANY_SCORES => policy + flow + 4.2 * scores as f64,
        (Method::MirrorDescent | Method::FictitiousPlay | Method::FixedPoint, _) => 4.0 * policy + 4.0 * flow,
        (Method::Auto, _) if is_large => 6.5 * policy + 3.0 * flow,
        _ => 10.0 * policy + 5.0 * flow,
    };
    let jacobian = if method == Method::Homotopy {
        Homotopy::bytes(layout)
    } else {
        0.0
    };
    size_of::<f64>() as f64 * numbers + jacobian
}

pub(super) fn certificate_figures(layout: &Layout, certificate: &Certificate) -> Figures {
    let mut found = figures(json!({ "value": certificate.value, "exploitability": certificate.exploitability }));
    if let Some(gap) = certificate.worst_state_gap {
        found.insert("worst_state_gap".into(), gap.into());
    }
    if layout.populations().len() > 1 {
        let mut by_name = Map::new();
        for (population, own) in layout.populations().iter().zip(&certificate.populations) {
            let figures = json!({ "value": own.value, "exploitability": own.exploitability });
            by_name.insert(population.name.clone(), figures);
        }
        found.insert("populations".into(), by_name.into());
    }
    found
}
