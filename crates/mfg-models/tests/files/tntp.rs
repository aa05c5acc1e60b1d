//! TNTP files as people save them, and bad ones.

use mfg_discrete::routing::StaticRouting;
use mfg_models::{Game, ModelError, ModelFile};

pub(crate) const NET: &str = "<NUMBER OF ZONES> 2\t\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 4\n<ORIGINAL HEADER>~ Tail Head ;\n<END OF METADATA>\n\n\
    ~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;\n\
    \t1\t70\t0\t1\t0\t0.15\t4\t0\t0\t1\t;\n\t70\t2\t100\t1\t6\t0.5\t2\t0\t0\t1;\n\t70\t2\t100\t1\tinf\t0.15\t4\t0\t0\t1\t;\n\t1\t2\t0\t1\t1\t0.15\t4\t0\t0\t1\t;\n";
pub(crate) const TRIPS: &str = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 205.0\n<END OF METADATA>\n~ by hand\nOrigin \t1 \n    1 :  5.0;  2 : 200.0;\nOrigin 2\n 1 : 0.0;\n";

pub(crate) fn load(net: &[u8], trips: &[u8]) -> Result<StaticRouting, ModelError> {
    let folder = tempfile::tempdir().unwrap();
    let model =
        br#"{"kind": "routing", "congestion": "static", "tntp": {"net": "net", "trips": "trips", "nodes": "nodes"}}"#;
    for (name, content) in [
        ("net", net),
        ("trips", trips),
        ("nodes", b"Node\tX\tY\t;\n1\t-96.5\t43\t;\n"),
        ("model.json", model),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let Game::StaticRouting(game) = ModelFile::open(folder.path().join("model.json"))?.build()?.game else {
        unreachable!()
    };
    Ok(game)
}

#[test]
fn odd_numbers_and_every_way_of_saving_give_one_answer() {
    let utf16 = |text: &str| {
        "\u{feff}"
            .encode_utf16()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    type Saving<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let savings: [Saving; 6] = [
        &|text| text.into(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\t', "  ").to_lowercase().into(),
        &|text| [b"~ M\xfcnchen\n", text.as_bytes()].concat(),
        &|text| format!("\u{feff}{}", text.replace("\t70\t", "\t70.0\t")).into(),
        &utf16,
    ];
    for save in savings {
        let game = load(&save(NET), &save(TRIPS)).unwrap();
        // The two closed links carry nothing, so all 200 take 6 (1 + 0.5 * 2²).
        assert_eq!(
            game.solve(Default::default(), &mut ()).unwrap().certificate.travel_time,
            18.0
        );
        assert_eq!(game.network().nodes[0].position, Some([-96.5, 43.0]));
    }
}

#[test]
fn a_bad_file_gets_its_true_cause() {
    for (net, trips, words) in [
        (
            NET.replace("\t6\t", "\t\t"),
            TRIPS.into(),
            "line 9: free_flow_time is empty on the link from 70 to 2",
        ),
        (
            NET.replace("0.5", "0,5"),
            TRIPS.into(),
            "line 9: b is `0,5`; write a decimal point",
        ),
        (NET.replace("LINKS> 4", "LINKS> 5"), TRIPS.into(), "cut short"),
        (
            NET.replace("\t6\t", "\tinf\t"),
            TRIPS.into(),
            "`2` cannot be reached from `1` (3 links are closed",
        ),
        (NET.replace("NODE> 3", "NODE> 71"), TRIPS.into(), "first thru node"),
        (
            NET.into(),
            TRIPS.replace("2 : 200", "9 : 200"),
            "zone 9 has trips, but no link touches it",
        ),
        (NET.into(), TRIPS.replace("200.0", "100.0"), "cut short"),
        (TRIPS.into(), NET.into(), "this is a trips file"),
    ] {
        let message = load(net.as_bytes(), trips.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
