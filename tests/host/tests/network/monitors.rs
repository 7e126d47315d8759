// SPDX-License-Identifier: GPL-2.0

//! Frequency ranges and tiles: on random monitors, by brute force, and in cases of their own.

use crate::{
    fixtures::{at_khz, dock, monitor, FHD, UHD},
    properties::check,
    random::{self, build, Dice, HeadSpec},
};
use vidpn_model::{network::*, solver::*};

fn tile(columns: u8, column: u8, size: Size) -> Option<Tile> {
    Some(Tile {
        screen_id: [0; 9],
        grid: [columns, 1],
        place: [column, 0],
        size,
        fills_screen_alone: false,
    })
}

/// Gives some of `monitors` a range, and perhaps makes two or three the tiles of one.
pub fn equip(dice: &mut Dice, monitors: &mut [Monitor]) {
    for monitor in monitors.iter_mut() {
        // The rates of a random signal are multiples of 30 Hz, of 60 kHz and of 120 MHz.
        let mut span = |step| Span {
            min: step * dice.between(1, 3),
            max: step * dice.between(3, 6),
        };
        let range = FrequencyRange {
            refresh_hz: span(30),
            line_khz: Some(span(60)),
            max_clock_khz: Some(span(120_000).max),
            max_size: None,
        };
        monitor.is_digital = dice.one_in(3);
        if dice.one_in(2) {
            monitor.add_range(0, range).unwrap();
        }
    }
    let mut places = Vec::from_iter(0..monitors.len());
    dice.shuffle(&mut places);
    places.truncate(dice.pick(&[0, 0, 0, 0, 2, 2, 3]));
    if let [first, _, ..] = places[..] {
        let mode = dice.pick(monitors[first].modes());
        let modes = [mode, at_khz(mode, 120_000 * dice.between(1, 4))];
        for (column, &index) in (0..).zip(&places) {
            monitors[index].tile = tile(places.len() as u8, column, mode.size());
            for mode in modes {
                let added = monitors[index].add(mode, false);
                assert!(matches!(added, Ok(()) | Err(MonitorError::Duplicate(_))));
            }
        }
    }
    join_tiles(monitors);
}

/// Returns whether each figure of `signal` is within what `monitor` declares or lists.
fn follows(monitor: &Monitor, signal: &Signal) -> bool {
    let [(_, range)] = monitor.ranges() else {
        return true;
    };
    let is_between = |figure: fn(&Signal) -> u32, ends: [u32; 2]| {
        let known = || monitor.modes().iter().map(figure).chain(ends);
        known().any(|n| n <= figure(signal)) && known().any(|n| n >= figure(signal))
    };
    let (hz, khz) = (range.refresh_hz, range.line_khz.unwrap());
    let widest = if monitor.is_digital { 0 } else { u32::MAX };
    is_between(|s| s.refresh_millihz() / 1000, [hz.min, hz.max])
        && is_between(|s| s.line_rate_hz() as u32 / 1000, [khz.min, khz.max])
        && is_between(|s| s.clock_khz, [0, range.max_clock_khz.unwrap()])
        && is_between(|s| s.size().width, [0, widest])
        && is_between(|s| s.size().height, [0, widest])
}

/// Returns whether the monitors of `head`, which is one of `heads`, let a query give it `signal`.
pub fn admit(monitors: &[Monitor], heads: &[HeadSpec], head: &HeadSpec, signal: &Signal) -> bool {
    let of = |path: &Path| &monitors[usize::from(path.target)];
    let takes = |(path, _): &(Path, Option<Signal>)| {
        let is_partner = |(other, _): &(Path, _)| other != path && of(other).tile.is_some();
        let asked = heads.iter().filter(|other| other.desktop.is_none());
        let mut partners = asked.filter(|other| other.paths.iter().any(is_partner));
        let agrees = |tile: Tile| {
            partners.all(|other| {
                let mut pins = other.paths.iter().filter_map(|path| path.1);
                signal.size() == tile.size && pins.all(|pin| pin == *signal)
            })
        };
        follows(of(path), signal) && of(path).tile.is_none_or(agrees)
    };
    head.desktop.is_some() || head.paths.iter().all(takes)
}

fn group(monitors: &[Monitor]) -> Option<TileGroup> {
    monitors.iter().find_map(Monitor::tile_group)
}

/// Returns whether `picks`, by target, light all tiles at one tile mode or none but the main one.
pub fn tiles_agree(monitors: &[Monitor], picks: &[Option<Signal>]) -> bool {
    group(monitors).is_none_or(|group| {
        let main = picks[usize::from(group.main)];
        let others = group.targets.without(group.main);
        let all_have = |pick| others.iter().all(|t| picks[usize::from(t)] == pick);
        all_have(None) || (all_have(main) && main.unwrap().size() == group.tile_size)
    })
}

/// A target's modes, and the one that it wishes for.
type Wish = (Vec<Signal>, Signal);

/// Returns the wishes and the picks of the monitors, from those of the targets, if a recommendation
/// may have them. A tiled monitor has those of its main tile, with a tile mode at the whole size.
pub fn by_monitor(
    monitors: &[Monitor],
    wishes: &[Wish],
    picks: &[Option<Signal>],
) -> Option<(Vec<Wish>, Vec<Option<Signal>>)> {
    let Some(group) = group(monitors) else {
        return Some((wishes.to_vec(), picks.to_vec()));
    };
    let is_tile_mode = |signal: &Signal| signal.size() == group.tile_size;
    let tiles = || group.targets.iter().map(|t| picks[usize::from(t)]);
    let is_part = tiles().any(|pick| pick.is_none()) && tiles().flatten().any(|s| is_tile_mode(&s));
    let seen = |target: TargetId| {
        let shown = |mut signal: Signal| {
            if target == group.main && is_tile_mode(&signal) {
                signal.horizontal.active = group.whole_size.width as u16;
                // This keeps it apart from a mode of that size on the main tile alone.
                signal.horizontal.sync_end += 1;
            }
            signal
        };
        let (modes, wish) = &wishes[usize::from(target)];
        let modes = modes.iter().copied().map(shown).collect();
        ((modes, shown(*wish)), picks[usize::from(target)].map(shown))
    };
    let targets = Set::first_n(picks.len()) - group.targets.without(group.main);
    (tiles_agree(monitors, picks) && !is_part).then(|| targets.iter().map(seen).unzip())
}

#[test]
fn random_adapters_meet_each_limit_of_a_monitor() {
    let met = std::cell::RefCell::new(Vec::new());
    check(1500, 3, |dice, oracle, solver| {
        let heads = random::heads(dice, oracle.caps, oracle.monitors);
        if let Err(Error::Refused(refusal)) = solver.support(&build(&heads)) {
            met.borrow_mut().push(refusal.limit());
        }
        group(oracle.monitors).is_some()
    });
    // The clock and the lines of a random signal go with its rate, which is checked first.
    for limit in [Limit::MonitorSize, Limit::MonitorRefresh, Limit::Tiles] {
        assert!(met.borrow().contains(&limit), "{limit}");
    }
}

fn support(monitors: &[Monitor], signals: &[Option<Signal>]) -> Result<(), Limit> {
    let caps = dock(signals.len() as u8);
    let heads = Vec::from_iter(TargetId::all().zip(signals.iter().copied()));
    let network = Network::desktops(&caps, &heads).unwrap();
    let verdict = Solver::new(&caps, monitors).support(&network);
    verdict.map_err(|error| match error {
        Error::Refused(refusal) => refusal.limit(),
        other => panic!("{other}"),
    })
}

#[test]
fn a_mode_that_a_monitor_does_not_list_is_judged_by_its_ranges() {
    let mut television = monitor(TargetId(0), &[UHD, FHD]);
    television.is_digital = true;
    let range = FrequencyRange {
        refresh_hz: Span { min: 24, max: 144 },
        line_khz: Span::new(30u8, 140u8),
        max_clock_khz: Some(300_000),
        max_size: None,
    };
    television.add_range(0, range).unwrap();
    let mut wider = UHD;
    wider.horizontal.active += 8;
    let monitors = [television];
    for (signal, verdict) in [
        (UHD, Ok(())),
        // It lists a faster clock than its range has.
        (at_khz(UHD, 495_000), Ok(())),
        (at_khz(UHD, 600_000), Err(Limit::MonitorClock)),
        (at_khz(FHD, 297_000), Ok(())),
        (at_khz(FHD, 356_400), Err(Limit::MonitorLineRate)),
        (at_khz(FHD, 59_400), Err(Limit::MonitorLineRate)),
        (at_khz(FHD, 594_000), Err(Limit::MonitorRefresh)),
        (at_khz(UHD, 237_363), Ok(())),
        (at_khz(UHD, 227_700), Err(Limit::MonitorRefresh)),
        (wider, Err(Limit::MonitorSize)),
    ] {
        assert_eq!(support(&monitors, &[Some(signal)]), verdict, "{signal}");
        let forced = crate::fixtures::commit(&[(signal, &[])]);
        assert_eq!(Solver::new(&dock(1), &monitors).support(&forced), Ok(()));
    }
}

/// Returns monitors of two tiles of `FHD`, in these columns. A left tile has `UHD` too.
fn tiled(columns: &[u8]) -> Vec<Monitor> {
    let one = |(target, &column)| {
        let modes = [UHD, FHD, at_khz(FHD, 74_250)];
        let mut monitor = monitor(target, &modes[usize::from(column)..]);
        monitor.tile = tile(2, column, FHD.size());
        monitor
    };
    let mut monitors = Vec::from_iter(TargetId::all().zip(columns).map(one));
    join_tiles(&mut monitors);
    monitors
}

#[test]
fn lit_tiles_need_one_tile_mode() {
    let slow = at_khz(FHD, 74_250);
    for (signals, verdict) in [
        (&[Some(FHD), Some(FHD)][..], Ok(())),
        (&[Some(slow), None], Ok(())),
        (&[Some(UHD)], Ok(())),
        (&[Some(UHD), Some(FHD)], Err(Limit::Tiles)),
        (&[Some(UHD), None], Err(Limit::Tiles)),
        (&[Some(FHD), Some(slow)], Err(Limit::Tiles)),
    ] {
        assert_eq!(support(&tiled(&[0, 1]), signals), verdict, "{signals:?}");
    }
    // These are two monitors of one model, each on one cable.
    assert_eq!(support(&tiled(&[0, 0]), &[Some(UHD), Some(FHD)]), Ok(()));
}

#[test]
fn each_tiled_monitor_in_turn_gets_the_tiling_that_fits() {
    let monitors = tiled(&[1, 0, 0, 1]);
    let (fast, slow) = (Some(FHD), Some(at_khz(FHD, 74_250)));
    for (sources, khz, expected) in [
        (4, 2_000_000, [fast, fast, fast, fast]),
        (4, 445_500, [fast, fast, slow, slow]),
        (3, 2_000_000, [fast, fast, Some(UHD), None]),
        (2, 2_000_000, [None, Some(UHD), Some(UHD), None]),
    ] {
        let mut caps = dock(4);
        caps.sources = sources;
        caps.limits.pixel_clock_khz = Some(khz);
        let ideal = Solver::new(&caps, &monitors).ideal().unwrap();
        assert_eq!(ideal.signals[..4], expected, "{sources} sources, {khz} kHz");
    }
}
