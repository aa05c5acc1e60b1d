//! The stages of one round of the search.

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
        Self::ROUND[(self as usize + 1) % Self::ROUND.len()]
    }

    pub(super) fn is_descent(self) -> bool {
        matches!(self, Self::Plain | Self::Momentum | Self::PlainAgain)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Plain | Self::Momentum | Self::PlainAgain => "mirror descent",
            Self::Replanning => "re-planning",
            Self::Homotopy => "the homotopy",
            Self::NewtonFromBest | Self::NewtonFromAverage => "Newton's method",
            Self::Averaging => "fictitious play",
        }
    }
}
