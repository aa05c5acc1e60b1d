//! Trading with price impact (Cardaliaguet and Lehalle, 2018). A broker changes the inventory `q` at the
//! rate `a`, and the mean rate of all brokers moves the price. The price and the cash drop out, which leaves
//!
//! dQ = a dt, cost = E[∫ (κ a² + φ Q² − γ E[a] Q) dt + A Q_T²].

use mfg_core::continuous::{ContinuousGame, Control, Equations, Problem, Setup, State, Symbols};

use super::shared::{compile, gaussian, read_state};
use crate::file::Shape::{NonNegative, Number, Positive};
use crate::file::{DURATION, Key, Read, Table};

pub(crate) const KEYS: &[Key] = &[
    DURATION,
    Key::required("A", NonNegative, "inventory's final cost").shared_row(),
    Key::required("phi", NonNegative, "inventory's running cost").shared_row(),
    Key::required("kappa", Positive, "the temporary price impact"),
    Key::required("gamma", Number, "the permanent impact").shared_row(),
    gaussian("initial"),
];

struct Trading {
    duration: f64,
    final_penalty: f64,
    running_penalty: f64,
    temporary_impact: f64,
    permanent_impact: f64,
    inventory: State,
}

pub(crate) fn read(table: &Table) -> Read<Problem> {
    compile(&Trading {
        duration: table.need("T")?.positive()?,
        final_penalty: table.need("A")?.non_negative()?,
        running_penalty: table.need("phi")?.non_negative()?,
        temporary_impact: table.need("kappa")?.positive()?,
        permanent_impact: table.need("gamma")?.number()?,
        inventory: read_state("q", table.need("initial")?)?,
    })
}

impl ContinuousGame for Trading {
    fn setup(&self) -> Setup {
        Setup::new(self.duration, vec![self.inventory.clone()], vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let q = at.state(0);
        let a = at.control(0);
        let running = self.temporary_impact * a.squared() + self.running_penalty * q.squared()
            - self.permanent_impact * at.mean(a) * q;
        Equations::new(
            vec![a],
            vec![at.constant(0.0)],
            running,
            self.final_penalty * q.squared(),
        )
    }
}
