//! The stages of one round of the search.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Plain,
    Momentum,
    /// With more patience, for games that momentum unsettles.
    PlainAgain,
    Replanning,
    Homotopy,
    NewtonFromBest,
    Averaging,
    NewtonFromAverage,
    NewtonFromRandom,
}

impl Stage {
    const ROUND: [Self; 9] = [
        Self::Plain,
        Self::Momentum,
        Self::PlainAgain,
        Self::Replanning,
        Self::Homotopy,
        Self::NewtonFromBest,
        Self::Averaging,
        Self::NewtonFromAverage,
        Self::NewtonFromRandom,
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
            Self::Averaging => "fictitious play",
            Self::NewtonFromBest | Self::NewtonFromAverage | Self::NewtonFromRandom => "Newton's method",
        }
    }
}
