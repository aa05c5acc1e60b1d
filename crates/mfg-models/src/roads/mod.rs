//! The `routing` kind of model file.

mod charges;
mod tntp;

pub(crate) use charges::factors_in_header;

use std::collections::HashMap;

use mfg_discrete::routing::{Congestion, Link, Network, Routing, StaticRouting, Trip};

use crate::Game;
use crate::file::{Fault, Field, MOST_STEPS, Read, Reading, Table, Warnings, same_word, unknown};

pub(crate) const KEYS: &[&str] = &[
    "dt",
    "horizon",
    "congestion",
    "links",
    "demand",
    "nodes",
    "tntp",
    "toll_factor",
    "distance_factor",
];

/// A bias in the mean trip is worth a warning from this share on, at which it would also make an answer poor.
const NOTABLE_BIAS: f64 = 0.01;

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
            |time| (0.0..=end * (1.0 + 1e-12)).contains(&time),
            &format!("a time from 0 to {end}, which is `dt` times `horizon`"),
        )
    }
}

pub(crate) fn read(table: &Table, reading: &mut Reading) -> Read<Game> {
    let congestion = read_congestion(table.need("congestion")?)?;
    let clock = match congestion {
        Some(_) => Some(Clock {
            dt: table.need("dt")?.positive()?,
            horizon: table.need("horizon")?.whole(MOST_STEPS)?,
        }),
        None => table.forbid(&["dt", "horizon"], NO_TIME).map(|()| None)?,
    };
    let (network, trips, source) = if let Some(field) = table.get("tntp") {
        table.forbid(&["links", "demand", "nodes"], "the network comes from `tntp`")?;
        table.forbid(
            &["toll_factor", "distance_factor"],
            "with `tntp` the factors are keys of that object, so add this one there",
        )?;
        let (network, trips) = read_tntp(field, reading, clock.as_ref())?;
        (network, trips, "tntp")
    } else {
        let (network, nodes) = read_links(table, &mut reading.warnings)?;
        (
            network,
            read_demand(table.need("demand")?, &nodes, clock.as_ref(), &mut reading.warnings)?,
            "demand",
        )
    };
    let game = match congestion.zip(clock) {
        Some((congestion, clock)) => {
            Routing::new(network, trips, clock.dt, clock.horizon, congestion).map(Game::Routing)
        }
        None => StaticRouting::new(network, trips).map(Game::StaticRouting),
    };
    let game = game.map_err(|error| Fault::new(source, error.to_string()))?;
    if let Game::Routing(routing) = &game {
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

const NO_TIME: &str = "with `\"congestion\": \"static\"` there is no time";

/// `None` for the static game.
fn read_congestion(field: &Field) -> Read<Option<Congestion>> {
    match field.text() {
        Ok(text) if same_word(text, "occupancy") => Ok(Some(Congestion::Occupancy)),
        Ok(text) if same_word(text, "static") => Ok(None),
        _ if field.value.is_object() => Ok(Some(Congestion::InflowWindow(
            field.table(&["inflow_window"])?.need("inflow_window")?.positive()?,
        ))),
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
    let (mut network, mut nodes) = (Network::default(), NodeNumbers::new());
    let mut entries = Vec::new();
    for field in table.need("links")?.list()? {
        let entry = field.table(&[
            "from",
            "to",
            "free_flow_time",
            "capacity",
            "b",
            "power",
            "toll",
            "length",
        ])?;
        let mut node = |key| {
            entry
                .need(key)?
                .name()
                .map(|name| *nodes.entry(name).or_insert_with_key(|name| network.add_node(name)))
        };
        let mut link = Link::new(
            node("from")?,
            node("to")?,
            entry.need("free_flow_time")?.non_negative()?,
        );
        link.b = entry.need("b")?.non_negative()?;
        link.power = entry.need("power")?.non_negative()?;
        link.capacity = if link.b > 0.0 {
            entry.need("capacity")?.positive()?
        } else {
            entry.need("capacity")?.non_negative()?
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
    charges::levy_inline(table, &entries, &mut network, warnings)?;
    for (name, field) in table.or("nodes", Vec::new(), Field::entries)? {
        let [x, y] = field.pair("[x, y]")?;
        network.nodes[find_node(&field, name, &nodes)?].position = Some([x.number()?, y.number()?]);
    }
    Ok((network, nodes))
}

fn read_demand(field: &Field, nodes: &NodeNumbers, clock: Option<&Clock>, warnings: &mut Warnings) -> Read<Vec<Trip>> {
    let read_trip = |field: &Field| {
        let entry = field.table(&["origin", "destination", "vehicles", "departure"])?;
        let node = |key| {
            entry
                .need(key)
                .and_then(|field| find_node(field, &field.name()?, nodes))
        };
        let mut trip = Trip::new(
            node("origin")?,
            node("destination")?,
            entry.need("vehicles")?.non_negative()?,
        );
        if trip.origin == trip.destination {
            return Err(field.fault("the origin is the destination; change one, or remove the entry"));
        }
        trip.departure = entry.or("departure", 0.0, |field| {
            clock.map_or_else(|| field.non_negative(), |clock| clock.time(field))
        })?;
        match clock {
            None if trip.departure > 0.0 => warnings.idle(&entry.need("departure")?.path, NO_TIME, "remove it"),
            Some(clock) if trip.vehicles > 0.0 && trip.departure >= clock.end() * (1.0 - 1e-12) => warnings.add(format!(
                "`{}` leaves as the game ends, at {}, so its vehicles enter no link; raise the `horizon`, or let them leave earlier.",
                field.path,
                clock.end()
            )),
            _ => {}
        }
        Ok(trip)
    };
    field.list()?.iter().map(read_trip).collect()
}

fn read_tntp(field: &Field, reading: &mut Reading, clock: Option<&Clock>) -> Read<(Network, Vec<Trip>)> {
    let table = field.table(&[
        "net",
        "trips",
        "nodes",
        "from",
        "until",
        "toll_factor",
        "distance_factor",
        "minutes_per_unit",
    ])?;
    let net = tntp::File::open(table.need("net")?, reading.folder)?;
    let (mut network, nodes) = net.parse(tntp::network)?;
    let minutes_per_unit = table.or("minutes_per_unit", 1.0, Field::positive)?;
    network
        .links
        .iter_mut()
        .for_each(|link| link.free_flow_time *= minutes_per_unit);
    if reading.prices_tntp {
        charges::levy_tntp(&table, &net, &mut network, &mut reading.warnings)?;
    }
    let mut trips = tntp::File::open(table.need("trips")?, reading.folder)?.parse(|text| tntp::trips(text, &nodes))?;
    if let Some(field) = table.get("nodes") {
        tntp::File::open(field, reading.folder)?.parse(|text| tntp::positions(text, &nodes, &mut network))?;
    }
    let Some(clock) = clock else {
        return table.forbid(&["from", "until"], NO_TIME).map(|()| (network, trips));
    };
    let (from, until) = (
        table.or("from", 0.0, |field| clock.time(field))?,
        clock.time(table.need("until")?)?,
    );
    if until <= from {
        return Err(table
            .need("until")?
            .is_not(&format!("a time after `from`, which is {from}")));
    }
    for trip in &mut trips {
        (trip.departure, trip.duration, trip.vehicles) = (from, until - from, trip.vehicles * (until - from) / 60.0);
    }
    Ok((network, trips))
}
