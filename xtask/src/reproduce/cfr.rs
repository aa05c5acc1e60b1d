//! The time that N drivers take on Braess's network, against that of their mean field.

use std::collections::BTreeMap;

use mfg::{Cfr, Method, Model, short};
use mfg_report::{Chart, Series};
use serde_json::{Value, json};

use super::data::{Spread, rows};
use super::figure::{Figure, Finding};
use super::lab::Lab;
use crate::common::Result;
use crate::games::{exactly, seconds};

const PLAYERS: [usize; 9] = [2, 4, 8, 16, 24, 32, 48, 64, 128];

/// Under exponential growth, each doubling of N squares the factor of the doubling before.
/// This power leaves room for noise.
const NEARLY_SQUARED: f64 = 1.7;

/// The seconds of CFR and then of mirror descent, each by N and repeat.
fn measure(repeats: usize, iterations: usize) -> Result<Value> {
    let model = Model::open("braess")?;
    let mut cfr_times = vec![Vec::new(); PLAYERS.len()];
    let mut descent_times = vec![Vec::new(); PLAYERS.len()];
    for seed in 0..repeats as u64 {
        for (index, players) in PLAYERS.into_iter().enumerate() {
            let mut method = Cfr::new(players);
            method.iterations = iterations;
            method.seed = seed;
            let history = mfg::cfr(&model, &method, &mut ())?.run.history;
            cfr_times[index].push(history.last().map(|record| record.seconds));
            let descent = mfg::solve(&model, &exactly(iterations, Method::MirrorDescent))?;
            descent_times[index].push(seconds(&descent)?);
        }
    }
    Ok(json!([cfr_times, descent_times]))
}

/// One method's seconds, by N.
type Times = BTreeMap<usize, Spread>;

fn read_times(value: &Value) -> Times {
    let spreads = rows(value).into_iter().map(|repeats| Spread::of(&repeats));
    PLAYERS.into_iter().zip(spreads).collect()
}

fn curve(label: &str, times: &Times) -> Series {
    let means = times.iter().map(|(&players, time)| (players as f64, time.mean));
    // A logarithmic axis cannot show a band that reaches 0.
    let band = times
        .values()
        .map(|time| (time.low().max(time.mean / 3.0), time.high()));
    Series::new(label, means).with_band(band).marked()
}

fn growth(cfr: &Times) -> Finding {
    let earlier = cfr[&64].mean / cfr[&32].mean;
    let later = cfr[&128].mean / cfr[&64].mean;
    Finding {
        claim: "CFR's time grows exponentially with N.",
        measured: format!(
            "doubling N from 32 costs {} times as much, and doubling it again {} times: a power of N. \
            Our CFR samples the other drivers' moves, and never lists their joint actions.",
            short(earlier, 2),
            short(later, 2)
        ),
        agrees: later > earlier.powf(NEARLY_SQUARED),
    }
}

fn lead(cfr: &Times, descent: &Times) -> Finding {
    let ratio = cfr[&128].mean / descent[&128].mean;
    Finding {
        claim: "The mean field's time does not depend on N, so it wins for many players.",
        measured: format!("at N = 128 CFR takes {} times as long.", short(ratio, 2)),
        agrees: ratio > 1.0,
    }
}

pub(super) fn time(lab: &Lab) -> Result<Figure> {
    let repeats = lab.size(10, 2);
    let iterations = lab.size(100, 10);
    let found = lab.run("cfr-time", || measure(repeats, iterations))?;
    let cfr = read_times(&found[0]);
    let descent = read_times(&found[1]);
    let chart = Chart::new(format!("The time of {iterations} iterations"), "players, N", "seconds")
        .log_x()
        .log_y()
        .with(curve("CFR with N players", &cfr))
        .with(curve("mirror descent on the mean field", &descent));
    Ok(Figure {
        settings: format!(
            "The paper averages 10 runs, and we average {repeats}; the values of N and the {iterations} iterations \
            are ours. Bands are one standard deviation."
        ),
        findings: vec![growth(&cfr), lead(&cfr, &descent)],
        ..Figure::of_charts(&[chart], "players", "seconds")
    })
}
