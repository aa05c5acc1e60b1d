//! The figure on the epidemic.

use mfg_core::jump::JumpGame;
use mfg_models::Game;
use mfg_report::{Chart, Series, short};
use mfg_sde::jump::{ForwardBackward, JumpFbsde, Plan};
use serde_json::json;

use super::figure::Finding;
use super::lab::rows;
use super::{Figure, Lab};
use crate::Result;
use crate::games::{exactly, open};

pub(super) fn controls(lab: &Lab) -> Result<Figure> {
    let Game::Epidemic(game) = open("epidemic")? else {
        return Err("not an epidemic".into());
    };
    let times: Vec<f64> = (0..=500)
        .map(|step| game.duration() * f64::from(step) / 500.0)
        .collect();
    let table = |plan: &Plan| times.iter().map(|&time| plan.at(time)).collect::<Vec<_>>();
    let found = lab.run("epidemic", || {
        let (exact, learnt) = (
            ForwardBackward::default().solve(&game, Default::default(), &mut ())?,
            JumpFbsde::default().solve(&game, exactly(lab.size(3000, 300)), &mut ())?,
        );
        let losses: Vec<[f64; 2]> = learnt
            .run
            .history
            .iter()
            .map(|record| [record.iteration as f64, record.measure])
            .collect();
        Ok(json!([table(&exact.plan), table(&learnt.plan), losses]))
    })?;
    let [exact, learnt, losses] = [0, 1, 2].map(|part| rows(&found[part]));
    let chart = |title: &str, controls: &[Vec<f64>]| {
        let lines = ["susceptible", "infected"]
            .into_iter()
            .enumerate()
            .flat_map(|(state, name)| {
                let advice = Series::new(
                    format!("advice to the {name}"),
                    times.iter().map(|&time| (time, game.advice(time, state))),
                )
                .dashed()
                .with_colour([5, 6][state]);
                [
                    Series::new(name, times.iter().zip(controls).map(|(&time, row)| (time, row[state])))
                        .with_colour(state),
                    advice,
                ]
            });
        lines.fold(Chart::new(title, "day", "contact level"), Chart::with)
    };
    let loss = Chart::new("The network's training", "iteration", "loss")
        .log_y()
        .with(Series::new("loss", losses.iter().map(|point| (point[0], point[1]))));
    let gap = exact
        .iter()
        .flatten()
        .zip(learnt.iter().flatten())
        .map(|(exact, learnt)| (exact - learnt).abs())
        .fold(0.0, f64::max);
    let caution = times
        .iter()
        .zip(&exact)
        .map(|(&time, row)| game.advice(time, 0) - row[0])
        .fold(0.0, f64::max);
    Ok(Figure {
        settings: "The tutorial's stricter advice from day 40. The other numbers follow Aurell et al.; the network and its training are ours.".into(),
        findings: vec![
            Finding { claim: "The learnt controls match the explicit ones.", measured: format!("they differ by at most {}.", short(gap, 2)), agrees: gap < 0.005 },
            Finding { claim: "The susceptible keep below the level advised.", measured: format!("by up to {}.", short(caution, 2)), agrees: caution > 1e-3 },
        ],
        ..Figure::of_charts(&[chart("By the forward-backward ODE", &exact), chart("By the jump FBSDE", &learnt), loss], ["x", "y"])
    })
}
