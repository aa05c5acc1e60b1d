//! The keys of a game with variables that have no effect.

use mfg_core::discrete::Layout;

use super::scope::Scope;
use crate::file::{Field, Read, Table, Warnings};
use crate::groups::{check_idle_keys, tables};

pub(super) fn check(table: &Table, scope: &Scope, layout: &Layout, warnings: &mut Warnings) -> Read<()> {
    let is_read = |name: &str| scope.read.iter().any(|read| read == name);
    let groups = scope.groups;
    if tables(table, groups).all(|table| table.get("reward").or(table.get("final_reward")).is_none()) {
        table.need("reward")?;
    }
    for own in tables(table, groups) {
        if layout.is_stationary() {
            own.forbid(&["final_reward"], "a game with an infinite horizon has no last step")?;
        }
        if !layout.continues_after(0) {
            own.get("next")
                .into_iter()
                .for_each(|next| warnings.idle_without_moves(next));
            if let Some(reward) = own.get("reward").filter(|_| own.get("final_reward").is_some()) {
                warnings.idle(
                    &reward.path,
                    "the only step pays the `final_reward`",
                    "raise the `horizon`, or remove one",
                );
            }
        }
        for (name, field) in own.or("noise", Vec::new(), Field::entries)? {
            if !is_read(name) {
                warnings.idle(&field.path, "no formula reads it", "use it in `next`, or remove it");
            }
        }
    }
    for (name, field) in table.need("actions")?.entries()? {
        if !is_read(name) {
            warnings.idle(
                &field.path,
                "no formula reads it",
                "use it in `next` or the `reward`, or remove it",
            );
        }
    }
    check_idle_keys(
        table,
        groups,
        &["initial", "legal", "noise", "next"],
        scope.reads_crowd(),
        warnings,
    );
    check_replaced_moves(table, scope, warnings)
}

/// A population's `next` replaces all of the common one, which its author may not expect.
fn check_replaced_moves(table: &Table, scope: &Scope, warnings: &mut Warnings) -> Read<()> {
    let common = table.or("next", Vec::new(), Field::entries)?;
    for next in scope.groups.iter().filter_map(|group| group.own.as_ref()?.get("next")) {
        let own = next.entries()?;
        for (name, _) in common
            .iter()
            .filter(|(name, _)| own.iter().all(|(other, _)| other != name))
        {
            warnings.add(format!(
                "`{}` replaces all of `next`, so `{name}` stays as it is in that population; give it a formula there.",
                next.path
            ));
        }
    }
    Ok(())
}
