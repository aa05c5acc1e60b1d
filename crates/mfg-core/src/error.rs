//! The one error type of games and solvers.

/// Why a game could not be solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The game breaks a rule, such as probabilities that do not sum to 1.
    #[error("{0}")]
    InvalidGame(String),
    /// A setting or an argument is out of its range.
    #[error("`{name}` must be {expected}")]
    InvalidSetting {
        /// The setting's name.
        name: String,
        /// What it may be.
        expected: String,
    },
    /// The method cannot take this game. The message says what can.
    #[error("{0}")]
    Unsupported(String),
    /// The numbers stopped being finite, or mass was lost. The message says what to change.
    #[error("{0}")]
    Diverged(String),
    /// The observer asked to stop before there was an answer.
    #[error("the run was stopped")]
    Cancelled,
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Refuses the setting `name` unless `holds`.
    pub fn require(holds: bool, name: &str, expected: &str) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(Self::InvalidSetting {
                name: name.into(),
                expected: expected.into(),
            })
        }
    }

    /// Refuses the setting `name` unless `value` is finite and above zero.
    pub fn require_positive(value: f64, name: &str) -> Result<()> {
        Self::require(value.is_finite() && value > 0.0, name, "a number above 0")
    }

    /// Refuses a `damping` that is no share, or that would keep all of the old iterate.
    #[doc(hidden)]
    pub fn require_damping(damping: f64) -> Result<()> {
        Self::require((0.0..1.0).contains(&damping), "damping", "from 0 to below 1")
    }

    /// Refuses the setting `name` unless `value` lies from `least` to `most`.
    pub fn require_count(value: usize, name: &str, least: usize, most: usize) -> Result<()> {
        Self::require(
            (least..=most).contains(&value),
            name,
            &format!("from {least} to {most}"),
        )
    }
}
