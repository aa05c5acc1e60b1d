//! Hostile names, sizes past the limits, interrupts, full disks and closed pipes.

use crate::Desk;

pub(crate) const HOSTILE: &str = r#"{"kind": "routing", "title": "</script><b>bold</b>", "dt": 1, "horizon": 3, "congestion": "occupancy",
    "links": [{"from": "=1+1", "to": "</script><b>", "free_flow_time": 1, "capacity": 1, "b": 1, "power": 1}],
    "demand": [{"origin": "=1+1", "destination": "</script><b>", "vehicles": 1}]}"#;

#[test]
fn names_stay_text_in_the_report_and_the_tables() {
    let desk = Desk::new();
    desk.write("roads.json", HOSTILE);
    desk.write("states.json", r#"{"kind": "finite", "states": ["<b>", "</script><b>"], "actions": ["<b>", "x"], "horizon": 2, "initial": {"<b>": 1}}"#);
    for model in ["states.json", "roads.json"] {
        desk.succeed(&format!("solve {model} --out result"));
        assert!(!desk.read("result/report.html").contains("<b>"), "{model}");
    }
    assert_eq!(desk.column("result/links.csv", "from")[0], "'=1+1");
}

#[test]
fn out_never_replaces_or_removes_other_files() {
    let desk = Desk::new();
    desk.write("notes.txt", "mine");
    desk.succeed("solve pigou --out .");
    desk.succeed("solve braess --out .");
    assert!(desk.read("notes.txt") == "mine" && !desk.path("flow.npy").exists());
    desk.write("flow.npy", "mine too");
    desk.fail("solve pigou --out .", 2, "will not replace");
    desk.fail("solve pigou --out notes.txt", 2, "give a folder");
    assert_eq!(desk.read("flow.npy"), "mine too");
}

#[test]
fn sizes_past_the_limits_are_refused_before_allocating() {
    let desk = Desk::new();
    let map = format!("{:?}", vec![".".repeat(300); 300]).replace(' ', "");
    desk.fail(
        &format!("solve four-rooms --set horizon=10000000 --set map={map}"),
        2,
        "TB of memory",
    );
    desk.fail(
        "check four-rooms --set horizon=1e15",
        2,
        "whole number from 0 to 10000000",
    );
    std::fs::File::create(desk.path("huge.json"))
        .unwrap()
        .set_len(1 << 30)
        .unwrap();
    desk.fail("check huge.json", 2, "over the limit");
}

#[test]
fn the_report_of_a_large_map_stays_under_five_megabytes() {
    let desk = Desk::new();
    let map = format!("{:?}", vec![".".repeat(101); 101]).replace(' ', "");
    desk.succeed(&format!("solve four-rooms --set horizon=200 --set map={map} --set initial.0.cell=[50,50] --method omd --rate 3000 --iterations 12 --out result"));
    assert!(desk.read("result/report.html").len() < 5_000_000);
}

#[cfg(unix)]
mod signals {
    use std::process::{Command, Stdio};
    use std::time::Duration;

    use crate::{Desk, MFG};

    fn in_shell(desk: &Desk, script: &str) -> crate::Finished {
        desk.finish(Command::new("sh").args(["-c", script, MFG]))
    }

    #[test]
    fn ctrl_c_writes_the_best_result_so_far() {
        let desk = Desk::new();
        let arguments = "solve four-rooms --method fp --iterations 1000000000 --out result".split(' ');
        // A signal that comes before the program is ready for it only ends it; then wait longer.
        let code = [300, 3000].into_iter().find_map(|wait| {
            let mut child = Command::new(MFG)
                .args(arguments.clone())
                .current_dir(desk.path(""))
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(Duration::from_millis(wait));
            in_shell(&desk, &format!("kill -INT {}", child.id()));
            child.wait().unwrap().code()
        });
        assert!(code == Some(130) && desk.read("result/result.json").contains("cancelled"));
        desk.succeed("verify result");
    }

    #[test]
    fn a_write_that_fails_or_is_killed_spoils_nothing() {
        let desk = Desk::new();
        desk.succeed("solve pigou --out result");
        let before = desk.read("result/result.json");
        // Past this file size a write fails, as on a full disk, or kills the program if the signal is not ignored.
        assert_eq!(
            in_shell(
                &desk,
                "trap '' XFSZ; ulimit -f 16; exec \"$0\" solve four-rooms --out result"
            )
            .code,
            Some(1)
        );
        assert_eq!(
            in_shell(
                &desk,
                "ulimit -c 0; ulimit -f 16; exec \"$0\" solve four-rooms --out result"
            )
            .code,
            None
        );
        assert_eq!(desk.read("result/result.json"), before);
        desk.succeed("verify result");
        desk.succeed("solve four-rooms --out result");
        assert!(
            std::fs::read_dir(desk.path("result")).unwrap().all(|entry| !entry
                .unwrap()
                .file_name()
                .to_string_lossy()
                .starts_with('.'))
        );
    }

    #[test]
    fn a_closed_pipe_is_no_error() {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Desk::new().finish(Command::new(MFG).args(["solve", "pigou"]).stdout(writer));
        assert!(run.code == Some(0) && run.err.is_empty(), "{}", run.err);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_limit_on_address_space_counts_as_the_memory() {
        let run = in_shell(
            &Desk::new(),
            "ulimit -v 1000000; exec \"$0\" solve four-rooms --threads 2 --set horizon=1000000",
        );
        assert!(run.code == Some(2) && run.err.contains("GB of memory"), "{}", run.err);
    }
}
