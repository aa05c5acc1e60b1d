//! The figures on Braess's network.

use mfg_discrete::MirrorDescent;
use mfg_discrete::routing::{Cfr, Routing};
use mfg_models::Game;
use mfg_report::{Chart, Series, line_colour, short};
use serde_json::json;

use super::drawing::{Drawing, GREY, INK, WHITE};
use super::figure::Finding;
use super::lab::{mean_and_deviation, rows};
use super::{Figure, Lab};
use crate::Result;
use crate::games::{exactly, open, timed};

fn network(model: &str) -> Result<Routing> {
    if let Game::Routing(game) = open(model)? {
        Ok(game)
    } else {
        Err("not a routing game".into())
    }
}

pub(super) fn braess(_: &Lab) -> Result<Figure> {
    let (game, closed) = (network("braess")?, network("braess-closed")?);
    let solve = |game: &Routing| MirrorDescent::default().solve(game, exactly(500), &mut ());
    let (solution, without) = (solve(&game)?, -solve(&closed)?.certificate.value);
    let (traffic, roads) = (game.traffic(&solution.policy)?, game.network());
    let (mut drawing, mut data) = (Drawing::new(810.0, 440.0), Vec::new());
    for (panel, step) in [0, 1, 8, 10, 16].into_iter().enumerate() {
        let corner = (270.0 * (panel % 3) as f64, 220.0 * (panel / 3) as f64);
        let place = |node: usize| {
            roads.nodes[node].position.map_or(corner, |[x, y]| {
                (corner.0 + 45.0 + 60.0 * x, corner.1 + 195.0 - 72.0 * y)
            })
        };
        let loads = &traffic.on_link[step * roads.links.len()..][..roads.links.len()];
        drawing.text((corner.0 + 135.0, corner.1 + 18.0), &format!("step {step}"));
        roads
            .links
            .iter()
            .for_each(|link| drawing.arrow(place(link.from), place(link.to), [11.0; 2], GREY));
        let on_links = roads.links.iter().zip(loads).map(|(link, &load)| {
            let (from, to) = (place(link.from), place(link.to));
            (
                format!("{}-{}", roads.nodes[link.from].name, roads.nodes[link.to].name),
                ((from.0 + to.0) / 2.0, (from.1 + to.1) / 2.0),
                load,
            )
        });
        // Those on no link have not left yet, or have arrived.
        let (rest, end) = (
            1.0 - loads.iter().sum::<f64>(),
            place(if step == 0 {
                game.trips()[0].origin
            } else {
                game.trips()[0].destination
            }),
        );
        for (label, centre, share) in on_links.chain([(
            if step == 0 { "waiting" } else { "arrived" }.into(),
            (end.0, end.1 - 38.0),
            rest,
        )]) {
            data.push((label, vec![step as f64, share]));
            if share > 0.005 {
                drawing.disc(centre, 25.0 * share.sqrt(), line_colour(5), WHITE);
                drawing.text(centre, &short(share, 2));
            }
        }
        for (index, node) in roads.nodes.iter().enumerate() {
            drawing.disc(place(index), 11.0, WHITE, INK);
            drawing.text(place(index), &node.name);
        }
    }
    drawing.text((675.0, 320.0), "A disc's area is the share of drivers");
    drawing.text((675.0, 340.0), "on that link, or waiting at an end.");
    let (time, gain) = (-solution.certificate.value, solution.certificate.exploitability);
    let measured = format!(
        "an exploitability of {}, and a trip of {} against {} without the middle link.",
        short(gain, 2),
        short(time, 4),
        short(without, 4)
    );
    Ok(Figure {
        panels: vec![drawing.finish()],
        columns: vec!["step", "share"],
        rows: data,
        settings: "The tutorial's 20 steps and mirror descent. The links are those of Cabannes et al.; the rate of 1 and the 500 iterations are ours.".into(),
        findings: vec![Finding { claim: "Mirror descent finds the equilibrium of Braess's paradox.", measured, agrees: gain < 1e-3 && time > without }],
    })
}

pub(super) fn cfr_time(lab: &Lab) -> Result<Figure> {
    const PLAYERS: [usize; 9] = [2, 4, 8, 16, 24, 32, 48, 64, 128];
    let (game, repeats, iterations) = (network("braess")?, lab.size(10, 2), lab.size(100, 10));
    let found = lab.run("cfr-time", || {
        let mut times = [vec![Vec::new(); PLAYERS.len()], vec![Vec::new(); PLAYERS.len()]];
        for (seed, (index, players)) in
            (0..repeats as u64).flat_map(|seed| PLAYERS.into_iter().enumerate().map(move |entry| (seed, entry)))
        {
            let mut method = Cfr::new(players);
            (method.iterations, method.seed) = (iterations, seed);
            times[0][index].push(
                method
                    .solve(&game, &mut ())?
                    .run
                    .history
                    .last()
                    .map(|record| record.seconds),
            );
            times[1][index].push(Some(
                timed(|| MirrorDescent::default().solve(&game, exactly(iterations), &mut ()))?.1,
            ));
        }
        Ok(json!(times))
    })?;
    let [cfr, descent] = [0, 1].map(|method| {
        rows(&found[method])
            .iter()
            .map(|times| mean_and_deviation(times))
            .collect::<Vec<_>>()
    });
    let curve = |label: &str, times: &[(f64, f64)]| {
        let points = PLAYERS
            .iter()
            .zip(times)
            .map(|(&players, (mean, _))| (players as f64, *mean));
        Series::new(label, points)
            .with_band(
                times
                    .iter()
                    .map(|(mean, deviation)| ((mean - deviation).max(mean / 3.0), mean + deviation)),
            )
            .marked()
    };
    let chart = Chart::new(format!("The time of {iterations} iterations"), "players, N", "seconds")
        .log_x()
        .log_y();
    let chart = chart
        .with(curve("CFR with N players", &cfr))
        .with(curve("mirror descent on the mean field", &descent));
    // Under exponential growth, each doubling of N squares the factor of the doubling before.
    let (earlier, later) = (cfr[7].0 / cfr[5].0, cfr[8].0 / cfr[7].0);
    let growth = format!(
        "doubling N from 32 costs {} times as much, and from 64 {} times: a power of N. Our CFR samples the other drivers' moves, and never lists their joint actions.",
        short(earlier, 2),
        short(later, 2)
    );
    let lead = cfr[8].0 / descent[8].0;
    Ok(Figure {
        settings: format!(
            "The tutorial averages 10 runs, and this {repeats}; the values of N and the {iterations} iterations are ours. Bands are one standard deviation."
        ),
        findings: vec![
            Finding {
                claim: "CFR's time grows exponentially with N.",
                measured: growth,
                agrees: later > earlier.powf(1.7),
            },
            Finding {
                claim: "The mean field's time does not depend on N, so it wins for many players.",
                measured: format!("at N = 128 CFR takes {} times as long.", short(lead, 2)),
                agrees: lead > 1.0,
            },
        ],
        ..Figure::of_charts(&[chart], ["players", "seconds"])
    })
}
