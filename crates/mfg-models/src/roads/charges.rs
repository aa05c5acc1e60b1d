//! Tolls and lengths: where a model file and a net file write them.

/// Something that a link has an amount of, and that drivers may pay for.
pub(super) struct Charge {
    /// The amount's name, as a key of a link and as a column of a net file.
    pub(super) amount: &'static str,
    /// The factor's key.
    pub(super) factor: &'static str,
    /// The factor's tag in a net file.
    pub(super) tag: &'static str,
    /// The amount's column in a net file, from 0.
    pub(super) column: usize,
    /// The factor of inline links, if none is given.
    pub(super) inline_factor: f64,
}

pub(super) const TOLL: Charge = Charge {
    amount: "toll",
    factor: "toll_factor",
    tag: "TOLL FACTOR",
    column: 8,
    inline_factor: 1.0,
};
pub(super) const LENGTH: Charge = Charge {
    amount: "length",
    factor: "distance_factor",
    tag: "DISTANCE FACTOR",
    column: 3,
    inline_factor: 0.0,
};
