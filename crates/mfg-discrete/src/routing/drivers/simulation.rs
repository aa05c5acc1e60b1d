//! A mean field policy in the hands of N drivers.

use mfg_core::discrete::Policy;
use mfg_core::{Observer, Result, Stream, Streams};

use super::nash_gap::exact_gain;
use super::world::World;
use crate::players::{Deviation, Profile, Simulation, SimulationReport, Trial};
use crate::routing::dynamic::Routing;
use crate::routing::traffic::Traffic;

impl Simulation {
    /// Plays `policy` on roads; each driver stands for an equal share of the vehicles.
    /// The exact deviation is that of a driver who remembers their own trip.
    pub fn run_on_roads(&self, game: &Routing, policy: &Policy) -> Result<SimulationReport> {
        self.run_on_roads_observed(game, policy, &())
    }

    /// The same, until `observer` cancels.
    #[doc(hidden)]
    pub fn run_on_roads_observed(
        &self,
        game: &Routing,
        policy: &Policy,
        observer: &(dyn Observer + Sync),
    ) -> Result<SimulationReport> {
        self.check()?;
        let traffic = game.traffic(policy)?;
        let deviation = match exact_gain(game, policy, self.players) {
            Some(gain) => Deviation::Exact { gain },
            None => Deviation::Sampled(crate::best_response(game, policy)?.policy),
        };
        self.summarise(policy, &deviation, observer, |profile, streams| {
            Ok(play(game, profile, &traffic, self.players, streams))
        })
    }
}

/// One play by drivers whose trips are drawn from the demand.
fn play(game: &Routing, profile: Profile, expected: &Traffic, players: usize, streams: Streams) -> Trial {
    let mut streams: Vec<Stream> = (0..players as u64).map(|index| streams.stream(index)).collect();
    let mut world = World::at_quantiles(game, streams.iter_mut().map(Stream::uniform));
    let links = game.map.network.links.len();
    // By step and link, the share of the drivers that enter, less that of the mean field.
    let mut excess: Vec<f64> = expected
        .entering
        .iter()
        .map(|vehicles| -vehicles / game.map.vehicles)
        .collect();
    world.play_out(&profile, &mut streams, |step, entered| {
        for link in entered {
            excess[step * links + link] += 1.0 / players as f64;
        }
    });
    Trial {
        mean_reward: -world.mean_cost(),
        first_reward: -world.drivers[0].cost,
        distance: excess.iter().map(|excess| excess.abs()).sum::<f64>() / 2.0,
    }
}
