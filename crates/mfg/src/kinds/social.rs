//! The social optimum of a game in discrete time, and the price of anarchy.

use std::sync::Arc;

use mfg_core::discrete::{Certificate, Layout, Policy, Stepwise};
use mfg_core::{Observer, StopReason};
use mfg_discrete::{Auto, Social};
use mfg_report::{StoredResult, short};
use serde_json::json;

use super::exact::{self, Solved};
use super::policy_files::{self, NASH_POLICY, Policies};
use crate::error::Result;
use crate::figures::{Figures, GAP, figures};
use crate::judgement;
use crate::method::Method;
use crate::outcome::Outcome;
use crate::request::{Configured, Request};

/// Values that differ by under this share of their size count as the same.
const SAME_VALUE: f64 = 1e-6;

/// An equilibrium's value is off by about the root of its size times its exploitability; this many times that is allowed.
const VALUE_ERRORS: f64 = 3.0;

/// The equilibrium that an optimum is compared with.
#[derive(Clone, Copy)]
pub(super) struct Nash {
    pub(super) value: f64,
    pub(super) exploitability: f64,
}

/// How a social optimum stands against the equilibrium.
pub(super) struct Welfare {
    pub(super) gap: f64,
    pub(super) value: f64,
    /// `None` if the run was stopped before it had both to compare.
    pub(super) nash: Option<Nash>,
}

/// What an optimum of a game with a policy has beyond an equilibrium.
pub(super) struct Optimum {
    welfare: Welfare,
    nash_policy: Arc<Policy>,
}

impl Optimum {
    pub(super) fn describe(&self, outcome: &mut Outcome) {
        self.welfare
            .describe(outcome, "The optimum is local unless the problem is concave.");
    }
}

/// The policies to store.
pub(super) fn policies(solved: &Solved, optimum: Option<&Optimum>) -> Policies {
    Policies {
        own: solved.policy.clone(),
        nash: optimum.map(|optimum| optimum.nash_policy.clone()),
        networks: solved.networks.clone(),
    }
}

/// Seeks the equilibrium, and then the optimum. A run that is stopped before it has that gives the selfish players' policy.
pub(super) fn solve(
    game: &dyn Stepwise,
    request: &Request,
    observer: &mut dyn Observer,
) -> Result<(Solved, Option<Optimum>)> {
    let social = Social::new(game);
    // A game without a social optimum, and bad settings, are refused before any work is done.
    social.new_kernel()?;
    let Configured { solver, record } = exact::solver(request)?;
    let selfish = Solved::timed(request.method, record.clone(), || {
        Auto::default().solve(game, Default::default(), observer)
    })?;
    if observer.is_cancelled() {
        return Ok((stopped(selfish), None));
    }
    let found = Solved::timed(request.method, record, || match request.method {
        Method::Auto => social.optimise(&selfish.policy, request.stop, observer),
        _ => solver(&social, observer),
    });
    let mut solved = match found {
        Err(_) if observer.is_cancelled() => return Ok((stopped(selfish), None)),
        found => found?,
    };
    // The solver's certificate is that of the changed game.
    let gap = solved.certificate.exploitability;
    solved.certificate = mfg_discrete::certify(game, &solved.policy)?;
    let welfare = Welfare {
        gap,
        value: solved.certificate.value,
        nash: Some(Nash::of(&selfish.certificate)),
    };
    Ok((
        solved,
        Some(Optimum {
            welfare,
            nash_policy: selfish.policy,
        }),
    ))
}

fn stopped(mut selfish: Solved) -> Solved {
    let run = &mut selfish.work.run;
    run.stop = StopReason::Cancelled;
    run.notes
        .push("The run was stopped too soon to give an optimum, so this is the selfish players' policy.".into());
    selfish
}

/// The figures that a stored social optimum adds.
pub(super) fn recompute(
    game: &dyn Stepwise,
    layout: &Layout,
    policy: &Policy,
    stored: &StoredResult,
    notes: &mut Vec<String>,
) -> Result<Figures> {
    let certify = || {
        let nash_policy = policy_files::read(stored, NASH_POLICY, layout)?;
        Ok(Nash::of(&mfg_discrete::certify(game, &nash_policy)?))
    };
    let solve = || Ok(Nash::of(&mfg_discrete::solve(game)?.certificate));
    let nash = Nash::recover(stored, NASH_POLICY, certify, solve, notes)?;
    if nash.is_none() {
        return Ok(Figures::new());
    }
    let certificate = Social::new(game).certify(policy)?;
    Ok(Welfare {
        gap: certificate.optimality_gap,
        value: certificate.selfish.value,
        nash,
    }
    .figures())
}

impl Nash {
    fn of(certificate: &Certificate) -> Self {
        Self {
            value: certificate.value,
            exploitability: certificate.exploitability,
        }
    }

    /// The equilibrium of a stored optimum. `certify` reads it from `file`; format 1 lacks that, so there `solve` finds it.
    pub(super) fn recover(
        stored: &StoredResult,
        file: &str,
        certify: impl FnOnce() -> Result<Self>,
        solve: impl FnOnce() -> Result<Self>,
        notes: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let summary = stored.summary();
        if stored.format_version() > 1 {
            let was_stopped = judgement::is_partial(summary) && !stored.lists(file);
            return (!was_stopped).then(certify).transpose();
        }
        let fresh = solve()?;
        let claimed = summary["nash_value"]
            .as_f64()
            .zip(summary["nash_exploitability"].as_f64());
        let Some((value, exploitability)) = claimed else {
            return Ok(Some(fresh));
        };
        let size = fresh.value.abs().max(summary["value"].as_f64().map_or(0.0, f64::abs));
        let slack = size * SAME_VALUE + VALUE_ERRORS * (size * (exploitability + fresh.exploitability)).sqrt();
        if (value - fresh.value).abs() <= slack {
            notes.push(format!(
                "Format 1 does not store the equilibrium's policy, so `nash_exploitability` was not checked. Solved again, the equilibrium has the value {}, which agrees with `nash_value` within their errors.",
                short(fresh.value, 7)
            ));
            return Ok(Some(Self { value, exploitability }));
        }
        Ok(Some(fresh))
    }
}

impl Welfare {
    /// The worse value's size over the better's for costs, and the reverse for rewards. It has no meaning if their signs differ.
    fn price_of_anarchy(&self, nash: Nash) -> Option<f64> {
        let ratio = if self.value < 0.0 {
            nash.value / self.value
        } else {
            self.value / nash.value
        };
        (self.value.abs().min(nash.value.abs()) > SAME_VALUE * (self.value - nash.value).abs() && ratio > 0.0)
            .then_some(ratio)
    }

    pub(super) fn figures(&self) -> Figures {
        figures(match self.nash {
            None => json!({ GAP: self.gap }),
            Some(nash) => json!({
                GAP: self.gap,
                "nash_value": nash.value,
                "nash_exploitability": nash.exploitability,
                "price_of_anarchy": self.price_of_anarchy(nash),
                "loss_from_anarchy": self.value - nash.value,
            }),
        })
    }

    /// Makes `outcome` speak of the optimum. `reach` says whether that is global.
    pub(super) fn describe(&self, outcome: &mut Outcome, reach: &str) {
        outcome.work.measure = "loss";
        outcome.findings.figures.extend(self.figures());
        let Some(nash) = self.nash else {
            outcome.work.run.stop = StopReason::Cancelled;
            outcome
                .remarks
                .push("The run was stopped too soon to give a price of anarchy.".into());
            return;
        };
        outcome.remarks.push(reach.into());
        let loss = self.value - nash.value;
        outcome.remarks.push(match self.price_of_anarchy(nash) {
            Some(ratio) => format!("The price of anarchy is {}.", short(ratio, 4)),
            None => format!(
                "Selfish play loses {}; the values differ in sign or are 0, so a ratio has no meaning.",
                short(loss, 4)
            ),
        });
        if loss < -SAME_VALUE * self.value.abs() - self.gap {
            outcome
                .warnings
                .push("This optimum is worse than the equilibrium, so it is only local; try `--method auto`.".into());
        }
    }
}
