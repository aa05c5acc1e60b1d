//! Project value (Dayanıklı and Laurière). An employee's effort `a` raises the value `x` of their
//! project, and so does the mean value of all projects:
//!
//! dX = (a + E[X]) dt + σ dW, cost = E[∫ (a²/2 − U(X)) dt − U(X_T)].

use mfg_core::continuous::{ContinuousGame, Control, Equations, Setup, State, Symbols};

use super::read_state;
use crate::file::{Read, Table};

pub(super) const KEYS: &[&str] = &["T", "sigma", "initial", "utility"];

enum Utility {
    Quadratic { slope: f64, curvature: f64 },
    Exponential { aversion: f64 },
}

pub(super) struct Project {
    duration: f64,
    sigma: f64,
    value: State,
    utility: Utility,
}

pub(super) fn read(table: &Table) -> Read<Project> {
    let field = table.need("utility")?;
    let choice = field.table(&["quadratic", "exponential"])?;
    let utility = match (choice.get("quadratic"), choice.get("exponential")) {
        (Some(field), None) => {
            let terms = field.table(&["slope", "curvature"])?;
            Utility::Quadratic {
                slope: terms.need("slope")?.number()?,
                curvature: terms.need("curvature")?.number()?,
            }
        }
        (None, Some(field)) => Utility::Exponential {
            aversion: field.table(&["aversion"])?.need("aversion")?.positive()?,
        },
        _ => return Err(field.fault("give exactly one of `quadratic` and `exponential`")),
    };
    Ok(Project {
        duration: table.need("T")?.positive()?,
        sigma: table.need("sigma")?.non_negative()?,
        value: read_state("x", table.need("initial")?)?,
        utility,
    })
}

impl ContinuousGame for Project {
    fn setup(&self) -> Setup {
        Setup::new(self.duration, vec![self.value.clone()], vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let (x, a) = (at.state(0), at.control(0));
        let utility = match self.utility {
            Utility::Quadratic { slope, curvature } => slope * x - curvature * x.squared() / 2.0,
            Utility::Exponential { aversion } => (1.0 - (-aversion * x).exp()) / aversion,
        };
        Equations::new(
            vec![a + at.mean(x)],
            vec![at.constant(self.sigma)],
            a.squared() / 2.0 - utility,
            -utility,
        )
    }
}
