// SPDX-License-Identifier: GPL-2.0

//! Bars, colours and widths, on a terminal and in a pipe.

use crate::{cases::edids, unknowns::listing, *};
use rustix::{
    pty::{ioctl_tiocgptpeer, openpt, unlockpt, OpenptFlags},
    termios::{tcsetwinsize, Winsize},
};
use std::io::Read;

const OVERFLOWING: &str = "check --file dock.toml DP-1=2560x1440@144 DP-2=2560x1440@144";
const FITTING: &str = "check --file dock.toml DP-1=2560x1440@100 DP-2=2560x1440@60";

/// Returns what a terminal of `columns` gets from `command`.
fn on_terminal(columns: u16, mut command: Command) -> String {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let screen = openpt(flags).unwrap();
    unlockpt(&screen).unwrap();
    let size = Winsize {
        ws_row: 24,
        ws_col: columns,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    tcsetwinsize(&screen, size).unwrap();
    let terminal = ioctl_tiocgptpeer(&screen, flags).unwrap();
    let mut child = command
        .env("TERM", "xterm")
        .stdout(terminal)
        .spawn()
        .unwrap();
    drop(command);
    let mut bytes = Vec::new();
    // The read ends with an error once the command has closed the terminal.
    let _ = fs::File::from(screen).read_to_end(&mut bytes);
    child.wait().unwrap();
    String::from_utf8(bytes).unwrap().replace("\r\n", "\n")
}

fn example(arguments: &str) -> Command {
    command(&Path::new(MANUAL).join("examples"), arguments)
}

/// Returns the text that a terminal shows, without its colours.
fn shown(columns: u16, arguments: &str) -> String {
    anstream::adapter::strip_str(&on_terminal(columns, example(arguments))).to_string()
}

fn last_line(text: &str) -> &str {
    text.lines().last().unwrap()
}

#[test]
fn a_pipe_gets_a_plain_bar_and_whole_lines() {
    let text = run(OVERFLOWING).stdout;
    assert_eq!(
        last_line(&text),
        "link hub [DP-1##########################DP-2==]!!!!!!!!!!!!!!!!!!!!!!!! 168%"
    );
    assert!(text.contains("17.28 Gbit/s available (DP-1 14.5 Gbit/s, DP-2 14.5 Gbit/s)\n"));
    assert!(text.is_ascii() && !text.contains('\x1b'));
    let narrow = example(OVERFLOWING).env("COLUMNS", "50").output().unwrap();
    let narrow = String::from_utf8(narrow.stdout).unwrap();
    assert_eq!(last_line(&narrow).len(), 50);
    assert!(narrow.lines().take(3).eq(text.lines().take(3)));
    // An overflow of one slot in 64 is seen.
    let text = run("check --driver amdgpu -s 'DP 1.4' 4K@60 4K@60").stdout;
    assert!(last_line(&text).ends_with("=]! 102%"), "{text}");
}

#[test]
fn a_bar_fills_the_terminal_and_each_part_has_its_share() {
    for columns in [20, 40, 60, 80, 132, 200] {
        // The heads take 9.86 and 5.8 of 17.28 Gbit/s, or else 14.5 each.
        for (question, parts) in [
            (FITTING, [9.86, 5.8, 1.62, 0.0]),
            (OVERFLOWING, [14.5, 2.78, 0.0, 11.72]),
        ] {
            let text = shown(columns, question);
            let line = last_line(&text);
            assert_eq!(line.len(), usize::from(columns), "{text}");
            let (_, bar) = line.rsplit_once(' ').unwrap().0.split_once('[').unwrap();
            let (inside, outside) = bar.split_once(']').unwrap();
            // The second head's name stands beyond the link's end if it has no room before.
            let inside = inside.replace("DP-1", "####").replace("DP-2", "====");
            let count = |fill| inside.matches(fill).count();
            let cells = [count('#'), count('='), count('.'), outside.len()];
            let scale = (bar.len() - 1) as f64 / parts.iter().sum::<f64>();
            for (cells, part) in cells.into_iter().zip(parts) {
                assert!((cells as f64 - part * scale).abs() <= 1.0, "{line}");
            }
        }
    }
}

#[test]
fn a_bar_has_a_cell_for_each_head_however_small() {
    let heads = "8K@30 ".to_owned() + &"320x200@30 ".repeat(5);
    let text = shown(60, &format!("check -s UHBR10 {heads}"));
    assert!(last_line(&text).contains("#=#=#=."), "{text}");
    for columns in [1, 5, 8] {
        assert!(shown(
            columns,
            &format!("check -s RBR --mst {}", "720p ".repeat(16))
        )
        .contains('!'));
    }
}

#[test]
fn every_line_fits_the_terminal() {
    let folder = Folder::new();
    folder.write(
        "list",
        listing(&["DP-1-1", "DP-1-2"], &edids::monitor_4k144()),
    );
    let list = folder.0.path().join("list");
    let unknown = format!("check {} DP-1-1=4K@144 DP-1-2=4K@60", list.display());
    for columns in [30, 50, 80] {
        for question in [
            OVERFLOWING,
            FITTING,
            "recommend --file three-monitors.toml",
            "modes --file usb-c-dock.toml --pin HDMI-A-1=4K@60",
            "show --file usb-c-dock.toml",
            &unknown,
        ] {
            let text = shown(columns, question);
            let widest = text.lines().map(str::len).max().unwrap();
            assert!(widest <= usize::from(columns), "{columns}:\n{text}");
        }
    }
    // Wrapping loses no word, and breaks none.
    let words = |text: &str| {
        let (words, _) = text.split_once("\n\n").unwrap();
        Vec::from_iter(words.split_whitespace().map(String::from))
    };
    assert_eq!(
        words(&shown(40, OVERFLOWING)),
        words(&run(OVERFLOWING).stdout)
    );
    // A description is no prose, and stays as it is.
    let describe = format!("describe --from {}", list.display());
    assert_eq!(shown(30, &describe), run(&describe).stdout);
}

#[test]
fn only_a_terminal_gets_colour_and_only_if_it_is_wanted() {
    const RED: &str = "\x1b[31m";
    const GREEN: &str = "\x1b[32m";

    let no = on_terminal(80, example(OVERFLOWING));
    assert!(no.contains(&format!("{RED}No:")) && no.contains(&format!("{RED}!!")));
    assert!(on_terminal(80, example(FITTING)).contains(&format!("{GREEN}Works:")));
    let mut plain = example(OVERFLOWING);
    plain.env("NO_COLOR", "1");
    assert_eq!(on_terminal(80, plain), shown(80, OVERFLOWING));
    let json = format!("--json {OVERFLOWING}");
    assert_eq!(on_terminal(30, example(&json)), run(&json).stdout);
}

#[test]
fn the_help_has_each_command_in_a_group() {
    let help = shown(60, "--help");
    assert!(help.lines().all(|line| line.len() <= 60), "{help}");
    let pages = Folder::new();
    pages.run("manpages .");
    let groups = Vec::from_iter(help.split("\n\n").filter(|part| part.contains(":\n  ")));
    let group_of = |name: &str| {
        let mut groups = groups
            .iter()
            .filter(|g| g.contains(&format!("\n  {name}  ")));
        groups.next().and_then(|group| group.lines().next())
    };
    for entry in fs::read_dir(pages.0.path()).unwrap() {
        let page = entry.unwrap().file_name().into_string().unwrap();
        if let Some(name) = page.trim_end_matches(".1").strip_prefix("vidpnctl-") {
            assert!(group_of(name).is_some(), "{name}");
        }
    }
    assert_eq!(group_of("why"), Some("Ask which modes work:"));
    assert_eq!(group_of("stream"), Some("Add a monitor to a desktop:"));
    assert_eq!(group_of("plug"), Some("Make and test virtual adapters:"));
}

#[test]
fn the_help_offers_a_global_option_only_where_it_has_an_effect() {
    let offers = |command: &str| {
        let help = run(&format!("{command} --help")).stdout;
        ["--json", "--device"].map(|option| help.contains(option))
    };
    assert_eq!(offers("plug"), [true, true]);
    assert_eq!(offers("create"), [true, false]);
    assert_eq!(offers("stream"), [false, true]);
    assert_eq!(offers("completions"), [false, false]);
    assert_eq!(run("completions bash --json --device card0").status, 0);
}
