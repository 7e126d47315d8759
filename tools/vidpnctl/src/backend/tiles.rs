// SPDX-License-Identifier: GPL-2.0

//! A tiled monitor as a person sees it: one screen, with modes of its whole size.

use super::adapter::Target;
use vidpn_model::{
    network::{Axis, Signal, Size},
    query::records::Path,
};

/// The connectors of a monitor that has all its tiles connected.
#[derive(Clone)]
pub struct Tiles {
    /// The connectors' ids, in the adapter's order.
    pub ids: Vec<u32>,
    /// The connector that stands for the monitor, and that alone shows its other modes.
    pub main_id: u32,
    /// The size of a tile.
    pub size: Size,
    /// Whether the main tile lists a mode of another size.
    pub has_other_modes: bool,
    grid: [u16; 2],
    /// The modes of a tile's size that all the tiles list.
    modes: Vec<Signal>,
}

impl Tiles {
    /// Returns the group that `target` is in, if all its tiles are among `targets`.
    pub(super) fn of(target: &Target, targets: &[Target]) -> Option<Self> {
        let tile = target.tile.filter(|tile| tile.main_id != 0)?;
        let is_member = |other: &&Target| other.tile.is_some_and(|t| t.main_id == tile.main_id);
        let members = Vec::from_iter(targets.iter().filter(is_member));
        let size = Size::new(tile.size[0], tile.size[1]);
        let mut modes = members.iter().find(|t| t.id == tile.main_id)?.modes.clone();
        let has_other_modes = modes.iter().any(|mode| mode.size() != size);
        modes.retain(|s| s.size() == size && members.iter().all(|t| t.modes.contains(s)));
        // A lessee may see only some of them.
        let count = usize::from(tile.grid[0]) * usize::from(tile.grid[1]);
        (members.len() == count).then(|| Self {
            ids: members.iter().map(|member| member.id).collect(),
            main_id: tile.main_id,
            size,
            has_other_modes,
            grid: tile.grid,
            modes,
        })
    }

    /// Returns the mode of the whole screen with `tile_mode` on each tile. It has the same rate,
    /// and the clocks of all the tiles together.
    pub fn whole(&self, tile_mode: Signal) -> Signal {
        let times = |axis: Axis, count: u16| {
            let [active, start, end, total] =
                [axis.active, axis.sync_start, axis.sync_end, axis.total]
                    .map(|length| length.saturating_mul(count));
            Axis::new(active, start, end, total, axis.polarity)
        };
        Signal {
            clock_khz: tile_mode.clock_khz.saturating_mul(self.ids.len() as u32),
            horizontal: times(tile_mode.horizontal, self.grid[0]),
            vertical: times(tile_mode.vertical, self.grid[1]),
            ..tile_mode
        }
    }

    /// Returns the modes of the whole screen.
    pub fn whole_modes(&self) -> impl Iterator<Item = Signal> + '_ {
        self.modes.iter().map(|&mode| self.whole(mode))
    }

    /// Returns `paths`, which have the main tile, with a path like that one for each other tile.
    pub fn completed(&self, paths: &[Path]) -> Vec<Path> {
        let find = |id| paths.iter().find(|path| path.connector_id == id);
        let missing = self.ids.iter().filter(|&&id| find(id).is_none());
        let like_main = |&connector_id: &u32| {
            find(self.main_id).map(|&main| Path {
                connector_id,
                ..main
            })
        };
        let added = missing.filter_map(like_main);
        paths.iter().copied().chain(added).collect()
    }

    /// Returns the same paths with `tile_mode` on each tile.
    pub fn pinned(&self, paths: &[Path], tile_mode: Signal) -> Vec<Path> {
        let mut paths = self.completed(paths);
        let own = paths
            .iter_mut()
            .filter(|p| self.ids.contains(&p.connector_id));
        own.for_each(|path| path.pin_timing(tile_mode));
        paths
    }

    /// Returns what each tile shows in a mode of the whole screen, if `signal` is one.
    pub fn tile_mode(&self, signal: Signal) -> Option<Signal> {
        let mut modes = self.modes.iter().copied();
        modes.find(|&mode| self.whole(mode) == signal)
    }
}

impl Target {
    /// Returns whether it is a tile of a monitor that another connector stands for.
    pub fn is_further_tile(&self) -> bool {
        self.tiles.as_ref().is_some_and(|t| t.main_id != self.id)
    }

    /// Returns the modes of its monitor, in which those of the whole screen replace a tile's.
    pub fn screen_modes(&self) -> Vec<Signal> {
        let Some(tiles) = &self.tiles else {
            return self.modes.clone();
        };
        let untiled = self.modes.iter().filter(|mode| mode.size() != tiles.size);
        tiles.whole_modes().chain(untiled.copied()).collect()
    }

    /// See [`Tiles::tile_mode`].
    pub fn tile_mode(&self, signal: Signal) -> Option<Signal> {
        self.tiles.as_ref()?.tile_mode(signal)
    }

    /// Returns whether `signal` is its preferred mode, or the whole screen at that.
    pub fn prefers(&self, signal: Signal) -> bool {
        self.preferred == Some(self.tile_mode(signal).unwrap_or(signal))
    }
}
