//! The SIR contact game (Aurell, Carmona, Dayanıklı and Laurière, 2022). Each person picks a contact
//! level from 0 to 1, and pays for leaving the level advised. The susceptible fall ill at the rate
//! β × their own level × the level of the infected × the share infected.

use mfg_core::jump::{Crowd, JumpGame};

use crate::file::{Field, Read, Table, Warnings, require_unit_mass};

pub(super) const KEYS: &[&str] = &["T", "beta", "gamma", "eta", "c_lambda", "c_i", "initial", "guidelines"];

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
    /// When each advice begins, in rising order, and its level for each state.
    guidelines: Vec<(f64, [f64; 3])>,
}

pub(super) fn read(table: &Table, warnings: &mut Warnings) -> Read<Epidemic> {
    let (start, list) = (table.need("initial")?, table.need("guidelines")?);
    let masses = start.table(&STATES)?;
    let initial = STATES
        .iter()
        .map(|name| masses.or(name, 0.0, Field::non_negative))
        .collect::<Read<Vec<_>>>()?;
    require_unit_mass(start, &initial)?;
    let mut guidelines: Vec<(f64, [f64; 3])> = Vec::new();
    for field in list.list()? {
        let advice = field.table(&["from", "S", "I", "R"])?;
        let from = match guidelines.last() {
            None => advice
                .need("from")?
                .number_if(|from| from == 0.0, "0, so that there is advice from the start")?,
            Some(&(last, _)) => advice
                .need("from")?
                .number_if(|from| from > last, &format!("a time after {last}, in rising order"))?,
        };
        guidelines.push((
            from,
            [
                advice.need("S")?.probability()?,
                advice.need("I")?.probability()?,
                advice.need("R")?.probability()?,
            ],
        ));
    }
    if !(1..=MOST_GUIDELINES).contains(&guidelines.len()) {
        return Err(list.is_not(&format!("from 1 to {MOST_GUIDELINES} guidelines")));
    }
    let rate = |key| table.need(key)?.non_negative();
    let (duration, compliance) = (table.need("T")?.positive()?, table.need("c_lambda")?.positive()?);
    for (field, (from, _)) in list
        .list()?
        .iter()
        .zip(&guidelines)
        .filter(|(_, (from, _))| *from >= duration)
    {
        let reason = format!("it begins at {from} and the game ends at a `T` of {duration}");
        warnings.idle(&field.path, &reason, "lower its `from`, raise `T`, or remove it");
    }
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

impl Epidemic {
    /// The contact level advised in `state` at `time`.
    pub fn advice(&self, time: f64, state: usize) -> f64 {
        self.guidelines[self.guidelines.partition_point(|&(from, _)| from <= time).max(1) - 1].1[state]
    }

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
        self.guidelines.iter().map(|&(from, _)| from).collect()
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
