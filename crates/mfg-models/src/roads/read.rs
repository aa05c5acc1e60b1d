//! The `routing` kind of model file.

use std::collections::HashMap;

use mfg_discrete::routing::{Congestion, Link, Network, Routing, StaticRouting, Trip};

use super::{keys, levy, tntp};
use crate::file::{Fault, Field, MOST_STEPS, Read, Reading, Table, Warnings, same_word, unknown};

/// A bias in the mean trip is worth a warning from this share on, at which it would also make an answer poor.
const NOTABLE_BIAS: f64 = 0.01;

/// Rounding may move the product `dt` × `horizon` by this share.
const ROUNDING: f64 = 1e-12;

const MINUTES_PER_HOUR: f64 = 60.0;

const NO_TIME: &str = "with `\"congestion\": \"static\"` there is no time";

/// The game of a `routing` model.
pub(crate) enum Traffic {
    Timed(Routing),
    Static(StaticRouting),
}

struct Clock {
    dt: f64,
    horizon: usize,
}

impl Clock {
    fn end(&self) -> f64 {
        self.dt * self.horizon as f64
    }

    fn time(&self, field: &Field) -> Read<f64> {
        let end = self.end();
        field.number_if(
            |time| (0.0..=end * (1.0 + ROUNDING)).contains(&time),
            &format!("a time from 0 to {end}, which is `dt` times `horizon`"),
        )
    }
}

pub(crate) fn read(table: &Table, reading: &mut Reading) -> Read<Traffic> {
    let congestion = read_congestion(table.need("congestion")?)?;
    let clock = match congestion {
        Some(_) => Some(Clock {
            dt: table.need("dt")?.positive()?,
            horizon: table.need("horizon")?.whole(MOST_STEPS)?,
        }),
        None => {
            table.forbid(&["dt", "horizon"], NO_TIME)?;
            None
        }
    };
    let (network, trips) = if let Some(field) = table.get("tntp") {
        table.forbid(&["links", "demand", "nodes"], "the network comes from `tntp`")?;
        table.forbid(
            &["toll_factor", "distance_factor"],
            "with `tntp` the factors are keys of that object, so add this one there",
        )?;
        read_tntp(field, reading, clock.as_ref())?
    } else {
        let (network, nodes) = read_links(table, &mut reading.warnings)?;
        let trips = read_demand(table.need("demand")?, &nodes, clock.as_ref(), &mut reading.warnings)?;
        (network, trips)
    };
    let source_of_trips = if table.get("tntp").is_some() { "tntp" } else { "demand" };
    let game = match congestion.zip(clock) {
        Some((congestion, clock)) => {
            Routing::new(network, trips, clock.dt, clock.horizon, congestion).map(Traffic::Timed)
        }
        None => StaticRouting::new(network, trips).map(Traffic::Static),
    };
    let game = game.map_err(|error| Fault::new(source_of_trips, error.to_string()))?;
    if let Traffic::Timed(routing) = &game {
        warn_of_stretching(routing, &mut reading.warnings);
    }
    Ok(game)
}

fn warn_of_stretching(routing: &Routing, warnings: &mut Warnings) {
    let trip = routing.empty_road_trip();
    if trip.stretched > (1.0 + NOTABLE_BIAS) * trip.unstretched {
        // Three digits show a bias of this size.
        let decimals = (2.0 - trip.stretched.log10().floor()).clamp(0.0, 15.0) as usize;
        warnings.add(format!(
            "`dt` is {}, and every link takes at least that long, so the mean trip on empty roads, with any tolls, takes {:.decimals$} \
             in place of {:.decimals$}; lower `dt` and raise `horizon` to match, or use `\"congestion\": \"static\"`.",
            routing.dt(),
            trip.stretched,
            trip.unstretched
        ));
    }
}

/// `None` for the static game.
fn read_congestion(field: &Field) -> Read<Option<Congestion>> {
    match field.text() {
        Ok(text) if same_word(text, "occupancy") => Ok(Some(Congestion::Occupancy)),
        Ok(text) if same_word(text, "static") => Ok(None),
        _ if field.value.is_object() => {
            let minutes = field.table(keys::WINDOW)?.need("inflow_window")?.positive()?;
            Ok(Some(Congestion::InflowWindow(minutes)))
        }
        _ => Err(field.is_not("\"occupancy\", \"static\" or {\"inflow_window\": MINUTES}")),
    }
}

type NodeNumbers = HashMap<String, usize>;

fn find_node(field: &Field, name: &str, nodes: &NodeNumbers) -> Read<usize> {
    nodes.get(name).copied().ok_or_else(|| {
        let mut known: Vec<&str> = nodes.keys().map(String::as_str).collect();
        known.sort_unstable();
        field.fault(unknown("node", name, known))
    })
}

fn read_links(table: &Table, warnings: &mut Warnings) -> Read<(Network, NodeNumbers)> {
    let mut network = Network::default();
    let mut nodes = NodeNumbers::new();
    let mut entries = Vec::new();
    for field in table.need("links")?.list()? {
        let entry = field.table(keys::LINK)?;
        let mut number_of = |name: String| *nodes.entry(name).or_insert_with_key(|name| network.add_node(name));
        let from = number_of(entry.need("from")?.name()?);
        let to = number_of(entry.need("to")?.name()?);
        let mut link = Link::new(from, to, entry.need("free_flow_time")?.non_negative()?);
        link.b = entry.need("b")?.non_negative()?;
        link.power = entry.need("power")?.non_negative()?;
        let capacity = entry.need("capacity")?;
        link.capacity = if link.b > 0.0 {
            capacity.positive()?
        } else {
            capacity.non_negative()?
        };
        if link.b > 0.0 && link.free_flow_time == 0.0 {
            let reason = "congestion multiplies the `free_flow_time`, which is 0";
            warnings.idle(
                &entry.need("b")?.path,
                reason,
                "give the link a small time, or set `b` to 0",
            );
        }
        network.links.push(link);
        entries.push(entry);
    }
    levy::levy_inline(table, &entries, &mut network, warnings)?;
    for (name, field) in table.or("nodes", Vec::new(), Field::entries)? {
        let [x, y] = field.pair("[x, y]")?;
        network.nodes[find_node(&field, name, &nodes)?].position = Some([x.number()?, y.number()?]);
    }
    Ok((network, nodes))
}

fn read_demand(field: &Field, nodes: &NodeNumbers, clock: Option<&Clock>, warnings: &mut Warnings) -> Read<Vec<Trip>> {
    let mut trips = Vec::new();
    for field in field.list()? {
        let entry = field.table(keys::TRIP)?;
        let node = |field: &Field| find_node(field, &field.name()?, nodes);
        let origin = node(entry.need("origin")?)?;
        let destination = node(entry.need("destination")?)?;
        let mut trip = Trip::new(origin, destination, entry.need("vehicles")?.non_negative()?);
        if trip.origin == trip.destination {
            return Err(field.fault("the origin is the destination; change one, or remove the entry"));
        }
        trip.departure = entry.or("departure", 0.0, |field| match clock {
            Some(clock) => clock.time(field),
            None => field.non_negative(),
        })?;
        match clock {
            None if trip.departure > 0.0 => warnings.idle(&entry.need("departure")?.path, NO_TIME, "remove it"),
            Some(clock) if trip.vehicles > 0.0 && trip.departure >= clock.end() * (1.0 - ROUNDING) => warnings.add(format!(
                "`{}` leaves as the game ends, at {}, so its vehicles enter no link; raise the `horizon`, or let them leave earlier.",
                field.path,
                clock.end()
            )),
            _ => {}
        }
        trips.push(trip);
    }
    Ok(trips)
}

fn read_tntp(field: &Field, reading: &mut Reading, clock: Option<&Clock>) -> Read<(Network, Vec<Trip>)> {
    let table = field.table(keys::TNTP)?;
    let net = tntp::File::open(table.need("net")?, reading.folder)?;
    let (mut network, nodes) = net.parse(tntp::network)?;
    let minutes_per_unit = table.or("minutes_per_unit", 1.0, Field::positive)?;
    for link in &mut network.links {
        link.free_flow_time *= minutes_per_unit;
    }
    if reading.prices_tntp {
        levy::levy_tntp(&table, &net, &mut network, &mut reading.warnings)?;
    }
    let mut trips = tntp::File::open(table.need("trips")?, reading.folder)?.parse(|text| tntp::trips(text, &nodes))?;
    if let Some(field) = table.get("nodes") {
        tntp::File::open(field, reading.folder)?.parse(|text| tntp::positions(text, &nodes, &mut network))?;
    }
    let Some(clock) = clock else {
        table.forbid(&["from", "until"], NO_TIME)?;
        return Ok((network, trips));
    };
    let from = table.or("from", 0.0, |field| clock.time(field))?;
    let until = clock.time(table.need("until")?)?;
    if until <= from {
        return Err(table
            .need("until")?
            .is_not(&format!("a time after `from`, which is {from}")));
    }
    for trip in &mut trips {
        trip.departure = from;
        trip.duration = until - from;
        // The file gives vehicles per hour.
        trip.vehicles = trip.vehicles * trip.duration / MINUTES_PER_HOUR;
    }
    Ok((network, trips))
}
