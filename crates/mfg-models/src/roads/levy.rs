//! Turning tolls and lengths into minutes, by their factors.

use mfg_discrete::routing::Network;

use super::charges::{Charge, LENGTH, TOLL};
use super::tntp;
use crate::file::{Field, Read, Table, Warnings};

/// The keys of the factors to which the header of the file `net` gives a default other than 0.
pub(crate) fn factors_in_header(net: &str) -> Vec<&'static str> {
    let is_given = |charge: &Charge| !matches!(tntp::metadata(net, charge.tag), Ok(None | Some(0.0)));
    [TOLL, LENGTH]
        .into_iter()
        .filter(is_given)
        .map(|charge| charge.factor)
        .collect()
}

impl Charge {
    /// The factor, if `table` gives it.
    fn given(&self, table: &Table) -> Read<Option<f64>> {
        table.get(self.factor).map(Field::non_negative).transpose()
    }

    /// Adds `factor` times each of the `amounts` to its link's toll.
    fn levy(&self, factor: f64, amounts: &[f64], table: &Table, network: &mut Network, warnings: &mut Warnings) {
        for (link, amount) in network.links.iter_mut().zip(amounts) {
            link.toll += factor * amount;
        }
        if let Some(field) = table.get(self.factor)
            && factor > 0.0
            && amounts.iter().all(|&amount| amount == 0.0)
        {
            let reason = format!("no link has a {}", self.amount);
            warnings.idle_unless_chosen("links", &field.path, &reason, "give the links one, or remove it");
        }
    }
}

/// Charges for the inline `links`, by the factors of the top-level `table`.
pub(super) fn levy_inline(table: &Table, links: &[Table], network: &mut Network, warnings: &mut Warnings) -> Read<()> {
    for charge in [TOLL, LENGTH] {
        let amounts = links
            .iter()
            .map(|link| link.or(charge.amount, 0.0, Field::non_negative));
        let amounts = amounts.collect::<Read<Vec<_>>>()?;
        let given = charge.given(table)?;
        let factor = given.unwrap_or(charge.inline_factor);
        charge.levy(factor, &amounts, table, network, warnings);
        if let Some(first) = amounts.iter().position(|&amount| amount > 0.0)
            && given.is_none()
            && factor == 0.0
        {
            let path = format!("links[{first}].{}", charge.amount);
            let reason = format!("there is no `{}`", charge.factor);
            warnings.idle(
                &path,
                &reason,
                "add that key, in minutes for each unit, or remove the amounts",
            );
        }
    }
    Ok(())
}

/// Charges for the links of the file `net`, by the factors of the `tntp` table, or else of the file's header.
pub(super) fn levy_tntp(table: &Table, net: &tntp::File, network: &mut Network, warnings: &mut Warnings) -> Read<()> {
    for charge in [TOLL, LENGTH] {
        let factor = match charge.given(table)? {
            None => net.parse(|text| tntp::metadata(text, charge.tag))?,
            given => given,
        };
        // A column that does not count need not hold numbers.
        if let Some(factor) = factor.filter(|&factor| factor > 0.0) {
            let amounts = net.parse(|text| tntp::amounts(text, &charge))?;
            charge.levy(factor, &amounts, table, network, warnings);
        }
        if factor.is_none() && charge.amount == TOLL.amount {
            let tolled = net.parse(|text| Ok(tntp::count_charged(text, &charge)))?;
            if tolled > 0 {
                warnings.add(format!(
                    "`tntp.net` has a toll on {tolled} of its links, but no <TOLL FACTOR>, so drivers ignore the tolls; \
                     set `tntp.toll_factor` to the minutes that a unit of toll is worth, or to 0."
                ));
            }
        }
    }
    Ok(())
}
