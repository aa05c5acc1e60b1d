//! The keys of a `routing` model.

use crate::file::Key;
use crate::file::Shape::{AnyOf, ByName, List, Name, NonNegative, Number, Object, Pair, Positive, Text, Whole, Word};

pub(crate) const KEYS: &[Key] = &[
    Key::optional("dt", Positive, "the length of a step"),
    Key::optional("horizon", Whole, "the number of steps").shared_row(),
    Key::required(
        "congestion",
        AnyOf(&[Word(&["occupancy", "static"]), Object(WINDOW)]),
        "what a link's load is",
    ),
    Key::optional(
        "links",
        List(&Object(LINK)),
        "a list of `from`, `to`, `free_flow_time`, `capacity`, `b`, `power`, and optionally `toll` and `length`",
    ),
    Key::optional("demand", List(&Object(TRIP)), ""),
    Key::optional(
        "nodes",
        ByName(&Pair(&Number)),
        "optional: [x, y] by node, for the report",
    ),
    Key::optional(
        "tntp",
        Object(TNTP),
        "in place of `links`, `demand`, `nodes` and the factors: the files `net`, `trips` and optionally `nodes`, and the times `from` and `until`",
    ),
    Key::optional("toll_factor", NonNegative, INLINE_FACTORS),
    Key::optional("distance_factor", NonNegative, INLINE_FACTORS).shared_row(),
];

const INLINE_FACTORS: &str = "with `links`: the minutes for a unit of toll and of length; by default 1 and 0";

pub(super) const WINDOW: &[Key] = &[Key::required(
    "inflow_window",
    Positive,
    "the load is the hourly inflow over this many minutes",
)];

pub(super) const LINK: &[Key] = &[
    Key::required("from", Name, ""),
    Key::required("to", Name, ""),
    Key::required("free_flow_time", NonNegative, "the time when empty"),
    Key::required("capacity", NonNegative, "the load at which it is 1 + `b` times as slow"),
    Key::required("b", NonNegative, "the weight of congestion"),
    Key::required("power", NonNegative, "how sharply congestion sets in"),
    Key::optional("toll", NonNegative, "it costs `toll_factor` times this"),
    Key::optional("length", NonNegative, "it costs `distance_factor` times this"),
];

pub(super) const TRIP: &[Key] = &[
    Key::required("origin", Name, ""),
    Key::required("destination", Name, ""),
    Key::required("vehicles", NonNegative, ""),
    Key::optional("departure", NonNegative, "a time"),
];

pub(super) const TNTP: &[Key] = &[
    Key::required("net", Text, PATH),
    Key::required("trips", Text, PATH),
    Key::optional("nodes", Text, PATH),
    Key::optional("from", NonNegative, "the minute at which trips begin to leave"),
    Key::optional("until", Positive, "the minute at which they stop"),
    Key::optional("toll_factor", NonNegative, TNTP_FACTORS).own_row(),
    Key::optional("distance_factor", NonNegative, TNTP_FACTORS).shared_row(),
    Key::optional(
        "minutes_per_unit",
        Positive,
        "the minutes in a unit of the net file's times; by default 1",
    )
    .own_row(),
];

const PATH: &str = "a path, relative to this file";
const TNTP_FACTORS: &str = "the minutes for a unit of toll and of length; by default the net file's `<TOLL FACTOR>` and `<DISTANCE FACTOR>`, else 0";
