//! The SIR contact game (Aurell, Carmona, Dayanıklı and Laurière, 2022). Each person picks a contact
//! level from 0 to 1, and pays for leaving the level advised. The susceptible fall ill at the rate
//! β × their own level × the level of the infected × the share infected.

use mfg_core::jump::{Crowd, JumpGame};

use crate::file::Shape::{NonEmptyList, NonNegative, Object, Positive, Probability};
use crate::file::{DURATION, Field, Key, MASSES, Read, Table, Warnings, require_unit_mass};

pub(crate) const KEYS: &[Key] = &[
    DURATION,
    Key::required("beta", NonNegative, "the rate of infection").shared_row(),
    Key::required("gamma", NonNegative, "the rate of recovery").shared_row(),
    Key::required("eta", NonNegative, "the rate of losing immunity").shared_row(),
    Key::required("c_lambda", Positive, "the weight of straying from the advice"),
    Key::required("c_i", NonNegative, "the running cost of being ill").shared_row(),
    Key::required("initial", MASSES, "the mass of S, I and R"),
    Key::required(
        "guidelines",
        NonEmptyList(&Object(GUIDELINE)),
        "a list of `from` (a time), and the contact advised for `S`, `I` and `R`",
    ),
];

const GUIDELINE: &[Key] = &[
    Key::required("from", NonNegative, "when this advice begins"),
    Key::required("S", Probability, "the contact level advised"),
    Key::required("I", Probability, "the contact level advised"),
    Key::required("R", Probability, "the contact level advised"),
];

const STATES: [&str; 3] = ["S", "I", "R"];
const SUSCEPTIBLE: usize = 0;
const INFECTED: usize = 1;
const RECOVERED: usize = 2;
const MOST_GUIDELINES: usize = 2000;

/// The SIR contact game, read from an `epidemic` model.
#[derive(Debug, Clone)]
pub struct Epidemic {
    duration: f64,
    contagion: f64,
    recovery: f64,
    waning: f64,
    /// The weight of leaving the advice, for the susceptible; for the others it is 1.
    compliance: f64,
    illness_cost: f64,
    initial: Vec<f64>,
    /// In the order in which they begin.
    guidelines: Vec<Guideline>,
}

/// The advice from one time on.
#[derive(Debug, Clone)]
struct Guideline {
    from: f64,
    /// The contact level for each state.
    levels: [f64; 3],
}

pub(crate) fn read(table: &Table, warnings: &mut Warnings) -> Read<Epidemic> {
    let start = table.need("initial")?;
    let list = table.need("guidelines")?;
    let initial = read_initial(start)?;
    let guidelines = read_guidelines(list)?;
    let duration = table.need("T")?.positive()?;
    let compliance = table.need("c_lambda")?.positive()?;
    for (field, &Guideline { from, .. }) in list.list()?.iter().zip(&guidelines) {
        if from >= duration {
            let reason = format!("it begins at {from} and the game ends at a `T` of {duration}");
            warnings.idle(&field.path, &reason, "lower its `from`, raise `T`, or remove it");
        }
    }
    let rate = |key| table.need(key)?.non_negative();
    Ok(Epidemic {
        duration,
        contagion: rate("beta")?,
        recovery: rate("gamma")?,
        waning: rate("eta")?,
        compliance,
        illness_cost: rate("c_i")?,
        initial,
        guidelines,
    })
}

fn read_initial(field: &Field) -> Read<Vec<f64>> {
    let table = field.table(&STATES.map(|state| Key::optional(state, NonNegative, "")))?;
    let masses = STATES
        .iter()
        .map(|state| table.or(state, 0.0, Field::non_negative))
        .collect::<Read<Vec<_>>>()?;
    require_unit_mass(field, &masses)?;
    Ok(masses)
}

fn read_guidelines(list: &Field) -> Read<Vec<Guideline>> {
    let mut guidelines: Vec<Guideline> = Vec::new();
    for field in list.list()? {
        let advice = field.table(GUIDELINE)?;
        let start = advice.need("from")?;
        let from = match guidelines.last().map(|last| last.from) {
            None => start.number_if(|from| from == 0.0, "0, so that there is advice from the start")?,
            Some(last) => start.number_if(|from| from > last, &format!("a time after {last}, in rising order"))?,
        };
        let level = |state| advice.need(state)?.probability();
        let levels = [level("S")?, level("I")?, level("R")?];
        guidelines.push(Guideline { from, levels });
    }
    if !(1..=MOST_GUIDELINES).contains(&guidelines.len()) {
        return Err(list.is_not(&format!("from 1 to {MOST_GUIDELINES} guidelines")));
    }
    Ok(guidelines)
}

impl Epidemic {
    /// The contact level advised in `state` at `time`.
    pub fn advice(&self, time: f64, state: usize) -> f64 {
        let begun = self.guidelines.partition_point(|guideline| guideline.from <= time);
        self.guidelines[begun.saturating_sub(1)].levels[state]
    }

    /// The rate at which a susceptible person of contact level 1 falls ill.
    fn exposure(&self, crowd: &Crowd) -> f64 {
        self.contagion * crowd.masses[INFECTED] * crowd.controls[INFECTED]
    }
}

impl JumpGame for Epidemic {
    fn states(&self) -> Vec<String> {
        STATES.map(String::from).to_vec()
    }

    fn duration(&self) -> f64 {
        self.duration
    }

    fn initial(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn breaks(&self) -> Vec<f64> {
        self.guidelines.iter().map(|guideline| guideline.from).collect()
    }

    fn rate(&self, _time: f64, from: usize, to: usize, control: f64, crowd: &Crowd) -> f64 {
        match (from, to) {
            (SUSCEPTIBLE, INFECTED) => control * self.exposure(crowd),
            (INFECTED, RECOVERED) => self.recovery,
            (RECOVERED, SUSCEPTIBLE) => self.waning,
            _ => 0.0,
        }
    }

    fn cost(&self, time: f64, state: usize, control: f64, _: &Crowd) -> f64 {
        let straying = (self.advice(time, state) - control).powi(2) / 2.0;
        match state {
            SUSCEPTIBLE => self.compliance * straying,
            INFECTED => straying + self.illness_cost,
            _ => straying,
        }
    }

    fn best_control(&self, time: f64, state: usize, values: &[f64], crowd: &Crowd) -> f64 {
        let caution = if state == SUSCEPTIBLE {
            self.exposure(crowd) * (values[INFECTED] - values[SUSCEPTIBLE]) / self.compliance
        } else {
            0.0
        };
        (self.advice(time, state) - caution).clamp(0.0, 1.0)
    }
}
