//! Electricity production under a carbon tax (after Carmona, Dayanıklı and Laurière, 2022). A producer
//! changes the fuel use N at the rate `a`, which moves the emission E and the output Q; P sums the emissions.
//! The price falls as the mean output passes the demand D:
//!
//! dN = a dt, dE = δ a dt + σ₁ dW¹, dP = E dt, dQ = κ a dt + σ₂ dW²,
//! cost = E[∫ (c₁ a² + p N + c₂ (Q − D)² − c₃ (ρ₁ + ρ₂ (D − E[Q])) Q) dt + τ P_T].

use std::f64::consts::TAU;

use mfg_core::continuous::{ContinuousGame, Control, Equations, Problem, Setup, State, Symbols};

use super::shared::{compile, gaussian, read_state};
use crate::file::Shape::{NonNegative, Number, Object, Positive};
use crate::file::{DURATION, Key, Read, Table};

pub(crate) const KEYS: &[Key] = &[
    DURATION,
    Key::required("c1", Positive, "the weight of changing the fuel").shared_row(),
    Key::required("c2", NonNegative, "the weight of missing demand").shared_row(),
    Key::required("c3", NonNegative, "the weight of revenue").shared_row(),
    Key::required("p", NonNegative, "the price of fuel"),
    Key::required("rho1", Number, "the price's level").shared_row(),
    Key::required("rho2", Number, "the price's response to unmet demand").shared_row(),
    Key::required("tau", NonNegative, "the tax on final pollution"),
    Key::required("delta", NonNegative, "emissions per unit of fuel").shared_row(),
    Key::required("kappa", NonNegative, "production per unit of fuel").shared_row(),
    Key::required("sigma1", NonNegative, "the emissions' noise"),
    Key::required("sigma2", NonNegative, "the production's noise").shared_row(),
    Key::required("demand", Object(DEMAND), "`level` − `amplitude` cos(2πt / `period`)"),
    Key::required("initial", Object(STATES), "a Gaussian for each state"),
];

const DEMAND: &[Key] = &[
    Key::required("level", Number, ""),
    Key::required("amplitude", Number, ""),
    Key::required("period", Positive, ""),
];

const STATES: &[Key] = &[gaussian("N"), gaussian("E"), gaussian("P"), gaussian("Q")];

struct Electricity {
    duration: f64,
    /// c₁.
    ramping_weight: f64,
    /// c₂.
    mismatch_weight: f64,
    /// c₃.
    revenue_weight: f64,
    /// p.
    fuel_price: f64,
    /// ρ₁.
    base_price: f64,
    /// ρ₂.
    price_slope: f64,
    /// τ.
    tax: f64,
    /// δ.
    emission_rate: f64,
    /// κ.
    efficiency: f64,
    /// σ₁.
    emission_noise: f64,
    /// σ₂.
    output_noise: f64,
    demand: Demand,
    states: Vec<State>,
}

/// D(t) = level − amplitude cos(2πt / period).
struct Demand {
    level: f64,
    amplitude: f64,
    period: f64,
}

pub(crate) fn read(table: &Table) -> Read<Problem> {
    let demand = table.need("demand")?.table(DEMAND)?;
    let initial = table.need("initial")?.table(STATES)?;
    let non_negative = |key| table.need(key)?.non_negative();
    compile(&Electricity {
        duration: table.need("T")?.positive()?,
        ramping_weight: table.need("c1")?.positive()?,
        mismatch_weight: non_negative("c2")?,
        revenue_weight: non_negative("c3")?,
        fuel_price: non_negative("p")?,
        base_price: table.need("rho1")?.number()?,
        price_slope: table.need("rho2")?.number()?,
        tax: non_negative("tau")?,
        emission_rate: non_negative("delta")?,
        efficiency: non_negative("kappa")?,
        emission_noise: non_negative("sigma1")?,
        output_noise: non_negative("sigma2")?,
        demand: Demand {
            level: demand.need("level")?.number()?,
            amplitude: demand.need("amplitude")?.number()?,
            period: demand.need("period")?.positive()?,
        },
        states: STATES
            .iter()
            .map(|state| read_state(state.name, initial.need(state.name)?))
            .collect::<Read<_>>()?,
    })
}

impl ContinuousGame for Electricity {
    fn setup(&self) -> Setup {
        Setup::new(self.duration, self.states.clone(), vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let [fuel, emission, pollution, output] = [0, 1, 2, 3].map(|index| at.state(index));
        let a = at.control(0);
        let Demand {
            level,
            amplitude,
            period,
        } = self.demand;
        let demand = level - amplitude * (TAU / period * at.time()).cos();
        let price = self.base_price + self.price_slope * (demand - at.mean(output));
        let drift = vec![a, self.emission_rate * a, emission, self.efficiency * a];
        let volatility = [0.0, self.emission_noise, 0.0, self.output_noise].map(|sigma| at.constant(sigma));
        let running_cost = self.ramping_weight * a.squared()
            + self.fuel_price * fuel
            + self.mismatch_weight * (output - demand).squared()
            - self.revenue_weight * price * output;
        Equations::new(drift, volatility.to_vec(), running_cost, self.tax * pollution)
    }
}
