//! The rules and keys of a finite game that have no effect.

use std::collections::HashSet;

use mfg_core::discrete::Layout;

use crate::file::{Field, Read, Table, Warnings};
use crate::groups::{Group, check_idle_keys, tables};

/// Warns of a `step`, read from `field`, at which its rule never applies.
pub(super) fn check_step(field: &Field, step: usize, is_move: bool, layout: &Layout, warnings: &mut Warnings) {
    let horizon = layout.steps() - 1;
    if !is_move && step > horizon {
        let reason = format!("step {step} lies past the `horizon` of {horizon}");
        warnings.idle(
            &field.path,
            &reason,
            "write \"last\" for the last step, or raise the `horizon`",
        );
    } else if is_move && step >= horizon && horizon > 0 {
        let reason = format!(
            "with a `horizon` of {horizon} the last move starts at step {}",
            horizon - 1
        );
        warnings.idle(&field.path, &reason, "write an earlier step, or raise the `horizon`");
    }
}

/// Warns of each rule that applies to nothing. `applied` holds the paths of those that some group has a legal pair for.
pub(super) fn check_rules(
    table: &Table,
    groups: &[Group],
    applied: &HashSet<String>,
    warnings: &mut Warnings,
) -> Read<()> {
    for table in tables(table, groups) {
        for key in ["illegal", "rewards", "transitions", "rates"] {
            for rule in table.list(key)? {
                if let Some((_, empty)) = rule.entries()?.iter().find(|(_, field)| is_empty(field)) {
                    warnings.idle(
                        &rule.path,
                        &format!("`{}` is empty", empty.path),
                        "fill that in, or remove the rule",
                    );
                } else if key != "illegal" && !applied.contains(&rule.path) {
                    let reason = "every state and action that it matches is `illegal`";
                    warnings.idle(&rule.path, reason, "change its filters, or remove it");
                }
            }
        }
    }
    Ok(())
}

/// Warns of the keys that the rest of the file leaves nothing to do.
pub(super) fn check_keys(table: &Table, groups: &[Group], layout: &Layout, reads_crowd: bool, warnings: &mut Warnings) {
    if !layout.continues_after(0) {
        let moves = tables(table, groups).flat_map(|table| [table.get("transitions"), table.get("rates")]);
        for field in moves.flatten().filter(|field| !is_empty(field)) {
            warnings.idle_without_moves(field);
        }
    }
    check_idle_keys(table, groups, &["initial"], reads_crowd, warnings);
}

fn is_empty(field: &Field) -> bool {
    field.value.as_array().is_some_and(Vec::is_empty) || field.value.as_object().is_some_and(|map| map.is_empty())
}
