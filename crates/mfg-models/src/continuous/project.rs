//! Project value (Dayanıklı and Laurière). An employee's effort `a` raises the value `x` of their
//! project, and so does the mean value of all projects:
//!
//! dX = (a + E[X]) dt + σ dW, cost = E[∫ (a²/2 − U(X)) dt − U(X_T)].

use mfg_core::continuous::{ContinuousGame, Control, Equations, Problem, Setup, State, Symbols};

use super::shared::{compile, gaussian, read_state};
use crate::file::Shape::{NonNegative, Number, Object, OneKeyOf, Positive};
use crate::file::{DURATION, Field, Key, Read, Table};

pub(crate) const KEYS: &[Key] = &[
    DURATION,
    Key::required("sigma", NonNegative, "the volatility").shared_row(),
    gaussian("initial").shared_row(),
    Key::required("utility", OneKeyOf(UTILITY), ""),
];

const UTILITY: &[Key] = &[
    Key::optional("quadratic", Object(QUADRATIC), "`slope` x − `curvature` x²/2").own_row(),
    Key::optional(
        "exponential",
        Object(EXPONENTIAL),
        "(1 − exp(−`aversion` x)) / `aversion`",
    )
    .own_row(),
];
const QUADRATIC: &[Key] = &[
    Key::required("slope", Number, ""),
    Key::required("curvature", Number, ""),
];
const EXPONENTIAL: &[Key] = &[Key::required("aversion", Positive, "the aversion to risk")];

enum Utility {
    Quadratic { slope: f64, curvature: f64 },
    Exponential { aversion: f64 },
}

struct Project {
    duration: f64,
    sigma: f64,
    value: State,
    utility: Utility,
}

pub(crate) fn read(table: &Table) -> Read<Problem> {
    let utility = read_utility(table.need("utility")?)?;
    compile(&Project {
        duration: table.need("T")?.positive()?,
        sigma: table.need("sigma")?.non_negative()?,
        value: read_state("x", table.need("initial")?)?,
        utility,
    })
}

fn read_utility(field: &Field) -> Read<Utility> {
    let choice = field.table(UTILITY)?;
    match (choice.get("quadratic"), choice.get("exponential")) {
        (Some(field), None) => {
            let terms = field.table(QUADRATIC)?;
            Ok(Utility::Quadratic {
                slope: terms.need("slope")?.number()?,
                curvature: terms.need("curvature")?.number()?,
            })
        }
        (None, Some(field)) => Ok(Utility::Exponential {
            aversion: field.table(EXPONENTIAL)?.need("aversion")?.positive()?,
        }),
        _ => Err(field.fault("give exactly one of `quadratic` and `exponential`")),
    }
}

impl ContinuousGame for Project {
    fn setup(&self) -> Setup {
        Setup::new(self.duration, vec![self.value.clone()], vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let x = at.state(0);
        let a = at.control(0);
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
