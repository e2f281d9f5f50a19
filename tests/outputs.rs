//! A full disk, a closed pipe or a signal costs no earlier result, and leaves no half-written file.

#![cfg(target_os = "linux")]

mod shell;

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use shell::Desk;

const SMALL: &str = "run yard.map --units 40 --from 5,10 --to 25,10 --backend cpu";

/// Every file on the desk, hidden ones too.
fn contents(desk: &Desk) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = walkdir::WalkDir::new(&desk.0).into_iter().map(|entry| entry.unwrap().into_path());
    files.filter(|path| path.is_file()).map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// The command, after some words for the shell that starts it.
fn in_shell(desk: &Desk, before: &str, words: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{before}; exec \"$0\" {words}"), env!("CARGO_BIN_EXE_throng")]).current_dir(&desk.0);
    command
}

#[test]
fn a_full_device_is_an_error_that_does_not_cost_the_summary() {
    let outcome = Desk::new().throng(&format!("{SMALL} --json --trajectory /dev/full"));
    assert_eq!((outcome.status, &outcome.json()["arrived"]), (2, &40.into()));
    assert!(outcome.err.starts_with("error: /dev/full: cannot be written"));
}

#[test]
fn when_one_file_of_a_set_does_not_fit_the_earlier_set_stays_whole() {
    let desk = Desk::new();
    std::os::unix::fs::symlink("kept.txt", desk.0.path().join("link.txt")).unwrap();
    for (first, second) in [
        (format!("{SMALL} --out o"), format!("{SMALL} --seed 1 --out o")),
        (format!("{SMALL} --trajectory link.txt"), format!("{SMALL} --seed 1 --trajectory link.txt")),
        ("generate --size 512 --out g".into(), "generate --size 512 --out g --openness 0.9 --force".into()),
        ("analyze yard.map --backend cpu".into(), "analyze yard.map --backend cpu".into()),
    ] {
        assert_eq!(desk.throng(&first).status, 0);
        let before = contents(&desk);
        // Four blocks hold a summary, but no picture.
        let output = in_shell(&desk, "ulimit -f 4", &second).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains("cannot be written"), "{second}: {message}");
        assert!(contents(&desk) == before, "{second}");
    }
    assert!(desk.0.path().join("link.txt").is_symlink() && desk.read("kept.txt").starts_with("# framerate"));
}

#[test]
fn a_signal_ends_the_command_and_takes_its_drafts_away() {
    let desk = Desk::new();
    assert_eq!(desk.throng(&format!("{SMALL} --out o --save s")).status, 0);
    let before = contents(&desk);
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let endless = "run yard.map --units 200 --from 5,10 --to 25,10 --backend cpu --out o --save s --every 1 --trajectory /dev/stdout";
        // Nobody reads the pipe, so the command cannot end before the signal.
        let mut child = in_shell(&desk, ":", endless).stdout(Stdio::piped()).spawn().unwrap();
        std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert!(contents(&desk) == before);
    }
}

#[test]
fn a_closed_pipe_is_no_fault_and_the_files_are_still_written() {
    let (desk, (reader, writer)) = (Desk::new(), std::io::pipe().unwrap());
    drop(reader);
    let mut command = in_shell(&desk, ":", &format!("{SMALL} --out o"));
    assert!(command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().success());
    assert!(desk.read("o/summary.json").contains("\"arrived\": 40"));
}
