//! What a verdict means for the user: its sentence, the warning of a poor answer, and the tolerance.

use mfg_core::{Claim, StopReason, Verdict};
use mfg_report::short;
use serde_json::Value;

use crate::error::{Error, ErrorKind, Result};
use crate::figures::beside_its_error;

/// How the warning of a poor answer begins, in every format.
const POOR: &str = "This is a poor ";

/// What a solve looks for, and so what its verdict's exploitability stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Equilibrium,
    /// The verdict is on the optimality gap.
    Optimum,
}

impl Goal {
    fn measure(self) -> &'static str {
        match self {
            Self::Equilibrium => "exploitability",
            Self::Optimum => "optimality gap",
        }
    }
}

/// The exploitability, with its error if it has one.
fn size(verdict: &Verdict) -> String {
    let bound = if verdict.claim == Claim::LowerBound {
        "at least "
    } else {
        ""
    };
    let error = if verdict.error == 0.0 {
        String::new()
    } else {
        format!(" ± {}", short(verdict.error, 2))
    };
    format!(
        "{bound}{}{error}",
        beside_its_error(verdict.exploitability, verdict.error)
    )
}

/// A stopped run may have had no time to measure the stake.
fn at_stake(verdict: &Verdict) -> String {
    if verdict.stake > 0.0 {
        format!(" where {} is at stake", short(verdict.stake, 2))
    } else {
        String::new()
    }
}

/// The certificate in words. `populations` is the figure of that name, in a game that has several.
pub(crate) fn meaning(verdict: Option<&Verdict>, populations: Option<&Value>, goal: Goal) -> String {
    let mut sentences = vec![gain_in_words(verdict, goal)];
    sentences.extend(worst_population(populations, goal));
    sentences.join(" ")
}

fn gain_in_words(verdict: Option<&Verdict>, goal: Goal) -> String {
    let Some(verdict) = verdict else {
        return "It has no certificate; `mfg verify` computes one for a stored result.".into();
    };
    let size = size(verdict);
    let is_zero = verdict.exploitability == 0.0 && verdict.error == 0.0;
    match (goal, verdict.claim) {
        (Goal::Optimum, _) if is_zero => "No change of policy gains the population anything, to first order.".into(),
        (_, Claim::Exact) if is_zero => "No player gains anything by being the only one to leave this policy.".into(),
        (Goal::Optimum, _) => format!("No change of policy gains the population more than {size} to first order."),
        (_, Claim::Exact) => format!("A player who alone leaves this policy can expect to gain at most {size}."),
        (_, Claim::Global) => {
            format!("A player who alone leaves this control saves {size} by the best of all responses.")
        }
        _ => {
            format!("A player who alone leaves this control saves {size}; a response that was not found may save more.")
        }
    }
}

/// With several `populations`, the exploitability is a mean, in which a small one could hide a large gain.
fn worst_population(populations: Option<&Value>, goal: Goal) -> Option<String> {
    let gain = |(name, own): (&String, &Value)| Some((name.clone(), own["exploitability"].as_f64()?));
    let gains = populations?.as_object()?.iter().filter_map(gain);
    let (name, most) = gains.max_by(|(_, one), (_, other)| one.total_cmp(other))?;
    (goal == Goal::Equilibrium && most > 0.0).then(|| {
        format!(
            "That is a mean over the populations; for `{name}` it is {}.",
            short(most, 3)
        )
    })
}

/// The warning of a poor answer, which ends with `advice`.
pub(crate) fn warning(verdict: &Verdict, goal: Goal, tolerance: Option<f64>, advice: &str) -> Option<String> {
    // A method with an exact certificate stops at the tolerance, so such an answer is the one that was asked for.
    let was_asked_for = verdict.claim == Claim::Exact && tolerance.is_some_and(|tolerance| verdict.meets(tolerance));
    (verdict.is_poor() && !was_asked_for).then(|| {
        format!(
            "{POOR}{}{}, with an {} of {}{}; {advice}.",
            if verdict.error > verdict.exploitability {
                "or uncertain "
            } else {
                ""
            },
            if goal == Goal::Optimum {
                "optimum"
            } else {
                "equilibrium"
            },
            goal.measure(),
            size(verdict),
            at_stake(verdict)
        )
    })
}

/// The warning of a stationary policy of this `value` whose `gap` in its worst state would be poor as an exploitability.
pub(crate) fn state_warning(verdict: &Verdict, value: f64, gap: f64) -> Option<String> {
    Verdict::new(verdict.claim, value, gap, verdict.stake).is_poor().then(|| {
        format!(
            "From its worst state, a player gains {} by leaving this policy{}. The exploitability counts a state only by its share of the steady flow, so do not rely on the policy where few players are.",
            short(gap, 3),
            at_stake(verdict)
        )
    })
}

/// Whether the run of a result's summary was stopped, so that its answer is only the best so far.
pub(crate) fn is_partial(summary: &Value) -> bool {
    summary["stop"] == StopReason::Cancelled.name()
}

/// The [`warning`] in a result's summary, if it has one.
pub(crate) fn stored_warning(summary: &Value) -> Option<&str> {
    summary["warnings"]
        .as_array()?
        .iter()
        .filter_map(Value::as_str)
        .find(|warning| warning.starts_with(POOR))
}

/// Fails unless the exploitability plus its error is at most `tolerance`.
pub(crate) fn require_tolerance(verdict: &Verdict, goal: Goal, tolerance: f64) -> Result<()> {
    if verdict.meets(tolerance) {
        return Ok(());
    }
    let message = format!(
        "the tolerance of {} was not reached: the best {} is {}",
        short(tolerance, 6),
        goal.measure(),
        size(verdict)
    );
    Err(Error::new(ErrorKind::Tolerance, message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_uncertain_zero_is_poor_and_misses_a_tolerance() {
        let verdict = Verdict::new(Claim::Global, 1.0, 0.0, 1.0).with_error(0.51);
        let failure = require_tolerance(&verdict, Goal::Equilibrium, 1e-9).unwrap_err();
        assert!(failure.kind() == ErrorKind::Tolerance && failure.to_string().ends_with("0 ± 0.51"));
        assert!(
            warning(&verdict, Goal::Equilibrium, Some(1.0), "try again")
                .unwrap()
                .contains("0 ± 0.51")
        );
    }

    #[test]
    fn a_lower_bound_that_meets_a_tolerance_still_says_at_least() {
        let verdict = Verdict::new(Claim::LowerBound, 1.0, 0.002, 1.0).with_error(1e-5);
        assert!(require_tolerance(&verdict, Goal::Equilibrium, 0.01).is_ok());
        assert!(meaning(Some(&verdict), None, Goal::Equilibrium).contains("saves at least 0.002 ± 1e-5"));
    }
}
