//! What the indices of a result's arrays stand for.

/// One index of an array.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// What it counts, such as `state`.
    pub name: &'static str,
    /// A name for each place; `None` if the places are only numbered.
    pub labels: Option<Vec<String>>,
}

impl Axis {
    pub(crate) fn numbered(name: &'static str) -> Self {
        Self { name, labels: None }
    }

    /// The axis of `count` places, each of which has a `label`.
    pub(crate) fn labelled(name: &'static str, count: usize, label: impl Fn(usize) -> String) -> Self {
        let labels: Vec<String> = (0..count).map(label).collect();
        let are_numbers = labels.iter().enumerate().all(|(place, own)| *own == place.to_string());
        Self {
            name,
            labels: (!are_numbers).then_some(labels),
        }
    }

    /// Those of a policy in discrete time. A flow has the first two.
    pub(crate) fn of_a_policy() -> [Self; 3] {
        ["step", "state", "action"].map(Self::numbered)
    }
}
