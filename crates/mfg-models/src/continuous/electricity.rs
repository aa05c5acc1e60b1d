//! Electricity production under a carbon tax (after Carmona, Dayanıklı and Laurière, 2022). A producer
//! changes the fuel use N at the rate `a`, which moves the emission E and the output Q; P sums the emissions.
//! The price falls as the mean output passes the demand D:
//!
//! dN = a dt, dE = δ a dt + σ₁ dW¹, dP = E dt, dQ = κ a dt + σ₂ dW²,
//! cost = E[∫ (c₁ a² + p N + c₂ (Q − D)² − c₃ (ρ₁ + ρ₂ (D − E[Q])) Q) dt + τ P_T].

use std::f64::consts::TAU;

use mfg_core::continuous::{ContinuousGame, Control, Equations, Setup, State, Symbols};

use super::read_state;
use crate::file::{Read, Table};

pub(super) const KEYS: &[&str] = &[
    "T", "c1", "c2", "c3", "p", "rho1", "rho2", "tau", "delta", "kappa", "sigma1", "sigma2", "demand", "initial",
];

const STATES: [&str; 4] = ["N", "E", "P", "Q"];

pub(super) struct Electricity {
    duration: f64,
    /// c₁, c₂ and c₃.
    weights: [f64; 3],
    fuel_price: f64,
    /// ρ₁ and ρ₂.
    price: [f64; 2],
    tax: f64,
    emission_rate: f64,
    efficiency: f64,
    noise: [f64; 2],
    /// Level, amplitude and period.
    demand: [f64; 3],
    states: Vec<State>,
}

pub(super) fn read(table: &Table) -> Read<Electricity> {
    let (demand, initial) = (
        table.need("demand")?.table(&["level", "amplitude", "period"])?,
        table.need("initial")?.table(&STATES)?,
    );
    let weight = |key| table.need(key)?.non_negative();
    Ok(Electricity {
        duration: table.need("T")?.positive()?,
        weights: [table.need("c1")?.positive()?, weight("c2")?, weight("c3")?],
        fuel_price: weight("p")?,
        price: [table.need("rho1")?.number()?, table.need("rho2")?.number()?],
        tax: weight("tau")?,
        emission_rate: weight("delta")?,
        efficiency: weight("kappa")?,
        noise: [weight("sigma1")?, weight("sigma2")?],
        demand: [
            demand.need("level")?.number()?,
            demand.need("amplitude")?.number()?,
            demand.need("period")?.positive()?,
        ],
        states: STATES
            .iter()
            .map(|name| read_state(name, initial.need(name)?))
            .collect::<Read<_>>()?,
    })
}

impl ContinuousGame for Electricity {
    fn setup(&self) -> Setup {
        Setup::new(self.duration, self.states.clone(), vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let ([fuel, emission, pollution, output], a) = ([0, 1, 2, 3].map(|index| at.state(index)), at.control(0));
        let ([level, amplitude, period], [ramping, mismatch, revenue]) = (self.demand, self.weights);
        let demand = level - amplitude * (TAU / period * at.time()).cos();
        let price = self.price[0] + self.price[1] * (demand - at.mean(output));
        Equations::new(
            vec![a, self.emission_rate * a, emission, self.efficiency * a],
            [0.0, self.noise[0], 0.0, self.noise[1]]
                .map(|sigma| at.constant(sigma))
                .to_vec(),
            ramping * a.squared() + self.fuel_price * fuel + mismatch * (output - demand).squared()
                - revenue * price * output,
            self.tax * pollution,
        )
    }
}
