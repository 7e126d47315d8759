// SPDX-License-Identifier: GPL-2.0

//! Tiled monitors, which take each part of their screen through a connector of its own.

use super::{
    prelude::*,
    Monitor,
    MAX_SIZE, //
};

/// The part of a screen that one connector feeds, as its EDID gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    /// What the tiles of one monitor share: its vendor, product and serial number.
    pub screen_id: [u8; 9],
    /// The tiles across and down the screen.
    pub grid: [u8; 2],
    /// This tile's column and row, from 0.
    pub place: [u8; 2],
    /// The size of a tile.
    pub size: Size,
    /// Whether the monitor fills its screen with this tile's picture if it gets no other.
    pub fills_screen_alone: bool,
}

impl Tile {
    /// Returns the size of the screen.
    pub fn whole_size(&self) -> Size {
        let [columns, rows] = self.grid.map(u32::from);
        let width = self.size.width.saturating_mul(columns);
        Size::new(width, self.size.height.saturating_mul(rows))
    }

    fn is_beside(&self, other: &Self) -> bool {
        (self.screen_id, self.grid, self.size) == (other.screen_id, other.grid, other.size)
    }
}

/// The targets of a monitor that has all its tiles connected.
///
/// It shows its whole size with the same *tile mode* on all of them. That is a mode of a tile's
/// size. It shows any other mode on the main target alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TileGroup {
    /// A target for each tile.
    pub targets: Set<TargetId>,
    /// The target that stands for the monitor.
    pub main: TargetId,
    /// The size of a tile.
    pub tile_size: Size,
    /// The size of the screen.
    pub whole_size: Size,
}

fn find(monitors: &[Monitor], target: TargetId) -> Option<&Monitor> {
    monitors.iter().find(|monitor| monitor.target() == target)
}

impl TileGroup {
    /// Returns whether `signal` is a tile mode that all the tiles among `monitors` list.
    pub fn has_mode(&self, monitors: &[Monitor], signal: &Signal) -> bool {
        let lists = |target| find(monitors, target).is_some_and(|m| m.modes().contains(signal));
        signal.size() == self.tile_size && self.targets.iter().all(lists)
    }
}

/// Returns the first mode of `monitor` that is not of a tile's `size`.
fn untiled_mode(monitor: &Monitor, size: Size) -> Option<Signal> {
    let mut modes = monitor.modes().iter().copied();
    modes.find(|signal| signal.size() != size)
}

/// Returns the group that `tile` makes with the tiles on `free`, and its best tile mode.
///
/// Two monitors of one model may have the same id, so each place takes only its first tile.
fn gather(monitors: &[Monitor], free: Set<TargetId>, tile: Tile) -> Option<(TileGroup, Signal)> {
    let [columns, rows] = tile.grid;
    let mut targets = Set::EMPTY;
    let mut main: Option<((bool, bool), &Monitor)> = None;
    for row in 0..rows {
        for column in 0..columns {
            let is_here = |own: Tile| own.is_beside(&tile) && own.place == [column, row];
            let mut candidates = free.iter().filter_map(|target| find(monitors, target));
            let monitor = candidates.find(|monitor| monitor.tile.is_some_and(is_here))?;
            targets = targets.with(monitor.target());
            let has_other_modes = untiled_mode(monitor, tile.size).is_some();
            let merit = (has_other_modes, monitor.tile?.fills_screen_alone);
            if main.is_none_or(|(best, _)| merit > best) {
                main = Some((merit, monitor));
            }
        }
    }
    let (_, main) = main?;
    let group = TileGroup {
        targets,
        main: main.target(),
        tile_size: tile.size,
        whole_size: tile.whole_size(),
    };
    let is_usable = targets.len() > 1 && group.whole_size.fits_in(MAX_SIZE);
    let mut modes = main.preferred.iter().chain(main.modes());
    let best = modes.find(|signal| is_usable && group.has_mode(monitors, signal))?;
    Some((group, *best))
}

/// Finds the tile groups among `monitors`, which is due whenever one has come or gone.
///
/// The tiles of a group then prefer their best tile mode. A tile whose group is incomplete prefers
/// another mode, as it does to DRM's own clients.
pub fn join_tiles(monitors: &mut [Monitor]) {
    let mut free = Set::EMPTY;
    for monitor in monitors.iter_mut() {
        monitor.group = None;
        monitor.preferred_as_tile = None;
        let Some(tile) = monitor.tile.filter(|tile| tile.grid != [1, 1]) else {
            continue;
        };
        free = free.with(monitor.target());
        if monitor.preferred.is_none_or(|own| own.size() == tile.size) {
            monitor.preferred_as_tile = untiled_mode(monitor, tile.size);
        }
    }
    for target in free.iter() {
        let tile = find(monitors, target).and_then(|monitor| monitor.tile);
        let Some((group, best)) = tile.and_then(|tile| gather(monitors, free, tile)) else {
            continue;
        };
        free = free - group.targets;
        for monitor in monitors.iter_mut() {
            if group.targets.contains(monitor.target()) {
                monitor.group = Some(group);
                monitor.preferred_as_tile = Some(best);
            }
        }
    }
}
