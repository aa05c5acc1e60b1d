//! The stages of the search: an opening that only some games have, and then its rounds.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Plain,
    Momentum,
    /// With more patience, for games that momentum unsettles.
    PlainAgain,
    Replanning,
    Homotopy,
    /// Newton's method is for small games on roads, and small social optima, which the homotopy does not take.
    NewtonFromBest,
    Averaging,
    NewtonFromAverage,
    /// The opening, for a game that is dear to play. Its first stage only measures the start.
    Start,
    Responding,
    Approximating,
}

impl Stage {
    const ROUND: [Self; 8] = [
        Self::Plain,
        Self::Momentum,
        Self::PlainAgain,
        Self::Replanning,
        Self::Homotopy,
        Self::NewtonFromBest,
        Self::Averaging,
        Self::NewtonFromAverage,
    ];

    /// The stage after this one; after the last, the first.
    pub(super) fn next(self) -> Self {
        match self {
            Self::Start => Self::Responding,
            Self::Responding => Self::Approximating,
            Self::Approximating => Self::Plain,
            _ => Self::ROUND[(self as usize + 1) % Self::ROUND.len()],
        }
    }

    pub(super) fn is_opening(self) -> bool {
        !Self::ROUND.contains(&self)
    }

    pub(super) fn is_descent(self) -> bool {
        matches!(self, Self::Plain | Self::Momentum | Self::PlainAgain)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Start | Self::Plain | Self::Momentum | Self::PlainAgain => "mirror descent",
            Self::Responding => "best responses",
            Self::Approximating => "Newton's method on the rules",
            Self::Replanning => "re-planning",
            Self::Homotopy => "the homotopy",
            Self::NewtonFromBest | Self::NewtonFromAverage => "Newton's method",
            Self::Averaging => "fictitious play",
        }
    }
}
