//! Tolls and lengths, on two roads whose equilibrium can be worked out by hand.

use std::path::Path;

use approx::assert_relative_eq;
use mfg_discrete::routing::AssignmentCertificate;
use mfg_models::{Game, ModelFile};

/// For x of the 100 vehicles, the first road takes 10 + x / 10, with a length of 4 and a toll of 50.
/// The second takes 20, with a length of 9. The speeds are left empty.
const LINKS: &str = "1\t2\t100\t4\t10\t1\t1\t\t50\t1\t;\n1\t2\t100\t9\t20\t0\t1\t\t0\t1\t;\n";

fn open(folder: &Path, header: &str) -> ModelFile {
    let model = r#"{"kind": "routing", "congestion": "static", "tntp": {"net": "net", "trips": "trips"}}"#;
    for (name, text) in [
        ("net", &*format!("{header}\n{LINKS}")),
        ("trips", "Origin 1\n2 : 100;"),
        ("m.json", model),
    ] {
        std::fs::write(folder.join(name), text).unwrap();
    }
    ModelFile::open(folder.join("m.json")).unwrap()
}

fn equilibrium(file: &ModelFile) -> AssignmentCertificate {
    let Game::StaticRouting(game) = file.build().unwrap().game else {
        unreachable!()
    };
    game.solve(Default::default(), &mut ()).unwrap().certificate
}

#[test]
fn factors_come_from_the_model_and_else_from_the_header() {
    let folder = tempfile::tempdir().unwrap();
    let mut file = open(folder.path(), "<TOLL FACTOR> 0.1\n<DISTANCE FACTOR> 0.2");
    let found = equilibrium(&file);
    assert_relative_eq!(
        &[found.link_flows[0], found.value, found.travel_time][..],
        &[60.0, -21.8, 17.6][..],
        epsilon = 1e-6
    );
    file.set("tntp.distance_factor", "0").unwrap();
    assert_relative_eq!(equilibrium(&file).link_flows[0], 50.0, epsilon = 1e-6);
    file.set("tntp.minutes_per_unit", "2").unwrap();
    assert_relative_eq!(equilibrium(&file).link_flows[0], 75.0, epsilon = 1e-6);
    assert!(file.build().unwrap().warnings.is_empty());
    file.set("toll_factor", "1").unwrap();
    assert_eq!(file.build().unwrap_err().field, "toll_factor");
}

#[test]
fn tolls_without_a_factor_are_warned_of() {
    let folder = tempfile::tempdir().unwrap();
    let mut file = open(folder.path(), "");
    assert!(file.build().unwrap().warnings[0].contains("set `tntp.toll_factor`"));
    file.set("tntp.toll_factor", "0").unwrap();
    assert!(file.build().unwrap().warnings.is_empty());
}

#[test]
fn a_stored_copy_keeps_the_rules_of_its_format() {
    let folder = tempfile::tempdir().unwrap();
    let file = open(folder.path(), "<TOLL FACTOR> 0.1");
    for (format, on_first_road) in [(1, 100.0), (2, 50.0)] {
        let file = file.clone().in_format(format);
        let stored = tempfile::tempdir().unwrap();
        for (name, text) in file.standalone("m.json").unwrap() {
            std::fs::write(stored.path().join(name), text).unwrap();
        }
        for file in [file, ModelFile::open(stored.path().join("m.json")).unwrap()] {
            assert_relative_eq!(equilibrium(&file).link_flows[0], on_first_road, epsilon = 1e-6);
        }
    }
}

#[test]
fn inline_charges_cost_drivers_and_take_no_time() {
    let model = r#"{"kind": "routing", "dt": 1, "horizon": 5, "congestion": "occupancy", "toll_factor": 0.5, "distance_factor": 2,
        "links": [{"from": "A", "to": "B", "free_flow_time": 2, "capacity": 1, "b": 0, "power": 1, "toll": 3, "length": 5}],
        "demand": [{"origin": "A", "destination": "B", "vehicles": 1}]}"#;
    let Game::Routing(game) = ModelFile::parse("test", model).unwrap().build().unwrap().game else {
        unreachable!()
    };
    let solution = mfg_discrete::solve(&game).unwrap();
    assert_eq!(solution.certificate.value, -13.5);
    assert_eq!(game.traffic(&solution.policy).unwrap().mean_toll, 11.5);
}
