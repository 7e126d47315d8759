// SPDX-License-Identifier: GPL-2.0

//! The check of the heads that have nothing left to choose. It does not search.

use super::{
    cable::Cable,
    forms::Forms,
    head::Head,
    load::Load,
    Solver, //
};
use crate::network::{
    prelude::*,
    Member,
    Plane,
    PlaneKind,
    Resize,
    Target,
    MAX_FRAME_LINES,
    MAX_FRAME_PIXELS,
    MAX_REFRESH_MILLIHZ,
    MIN_BPC,
    MIN_REFRESH_MILLIHZ, //
};

/// The checks on the path of one target. Each returns a refusal that names that target.
#[derive(Clone, Copy)]
struct Require(TargetId);

impl Require {
    #[inline]
    fn that(
        self,
        holds: bool,
        limit: Limit,
        needed: impl Into<u64>,
        available: impl Into<u64>,
    ) -> Result<(), Refusal> {
        if holds {
            Ok(())
        } else {
            Err(Refusal::value(limit, self.0, needed, available))
        }
    }

    #[inline]
    fn rule(self, holds: bool, limit: Limit) -> Result<(), Refusal> {
        self.that(holds, limit, 1u8, 0u8)
    }

    #[inline]
    fn at_most<T: Into<u64> + Ord>(self, limit: Limit, value: T, most: T) -> Result<(), Refusal> {
        self.that(value <= most, limit, value, most)
    }

    fn among<T: Member>(self, limit: Limit, choice: Option<T>, set: Set<T>) -> Result<(), Refusal> {
        choice.map_or(Ok(()), |choice| {
            self.that(set.contains(choice), limit, choice.bit(), set.word())
        })
    }

    #[inline]
    fn size(self, size: Size, min: Size, max: Size, beyond: Limit) -> Result<(), Refusal> {
        let (limit, available) = match (min.fits_in(size), size.fits_in(max)) {
            (true, true) => return Ok(()),
            (false, _) => (Limit::MinSize, min),
            (_, false) => (beyond, max),
        };
        Err(Refusal::Size {
            limit,
            target: self.0,
            needed: size,
            available,
        })
    }
}

const ONE_PIXEL: Size = Size::new(1, 1);

/// Returns the smallest subset of `spare` without which the heads fit. It goes through all subsets,
/// of which there are 2^15 at most.
pub(super) fn fewest_to_drop(
    solver: &Solver<'_>,
    network: &Network,
    spare: Set<SourceId>,
) -> Option<Set<SourceId>> {
    check_heads(solver, network).ok()?;
    let load = Load::new(solver, network);
    let fits_without = |sources: Set<SourceId>| {
        let kept = network.paths().filter(|p| !sources.contains(p.source));
        let targets = kept.map(|path| path.target).collect();
        load.only(targets).check().is_ok()
    };
    let mut best = Some(spare).filter(|&all| fits_without(all))?;
    // This counts down through the subsets, so among equals the last sources go.
    let mut subset = spare;
    while let Some(bits) = subset.bits().checked_sub(1) {
        subset = Set::from_bits(bits) & spare;
        if subset.len() < best.len() && fits_without(subset) {
            best = subset;
        }
    }
    Some(best)
}

/// Checks that a picture in `mode` on `target` can have its lines `stride` bytes apart.
pub fn check_stride(
    caps: &Capabilities,
    target: TargetId,
    mode: SourceMode,
    stride: u32,
) -> Result<(), Refusal> {
    let require = Require(target);
    let align = caps.stride_align.max(1);
    let line = u64::from(mode.size.width) * u64::from(mode.format.bytes_per_pixel());
    require.that(stride % align == 0, Limit::StrideAlign, stride, align)?;
    require.at_most(Limit::Stride, line, stride.into())
}

/// Checks all that does not depend on another head.
#[inline]
pub(super) fn check_heads(solver: &Solver<'_>, network: &Network) -> Result<(), Refusal> {
    check_heads_of(solver, network, Set::all())
}

/// Does that for the topology, and for the heads of `sources` alone.
pub(super) fn check_heads_of(
    solver: &Solver<'_>,
    network: &Network,
    sources: Set<SourceId>,
) -> Result<(), Refusal> {
    let caps = solver.caps;
    check_topology(caps, network)?;
    for path in network.paths().filter(|path| sources.contains(path.source)) {
        check_path(solver, path)?;
    }
    for source in (network.sources() & sources).iter() {
        let head = Head::new(network, source);
        check_head(solver, network, &head)?;
        for plane in network.planes_of(source) {
            check_plane(caps, head.target(), plane)?;
        }
    }
    Ok(())
}

pub(super) fn check_topology(caps: &Capabilities, network: &Network) -> Result<(), Refusal> {
    let mut used = Set::EMPTY;
    for &Path { source, target, .. } in network.paths() {
        let require = Require(target);
        existing(caps, target)?;
        let exists = source.0 < caps.sources;
        require.that(exists, Limit::Source, source.0, caps.sources)?;
        require.among(Limit::Reach, Some(source), caps.reach(target))?;
        let allowed = caps.cloning || !used.contains(source);
        require.that(allowed, Limit::Cloning, source.0, 0u8)?;
        used = used.with(source);
    }
    Ok(())
}

fn existing(caps: &Capabilities, target: TargetId) -> Result<&Target, Refusal> {
    let count = caps.targets.len() as u64;
    caps.target(target)
        .ok_or_else(|| Refusal::value(Limit::Target, target, target.0, count))
}

pub(super) fn check_path(solver: &Solver<'_>, path: &Path) -> Result<(), Refusal> {
    let caps = solver.caps;
    let require = Require(path.target);
    require.that(path.bpc >= MIN_BPC, Limit::Bpc, path.bpc, MIN_BPC)?;
    require.at_most(Limit::Bpc, path.bpc, existing(caps, path.target)?.max_bpc)?;
    if path.best_bpc.is_none() {
        Cable::of_path(solver, path).check_depth()?;
    }
    require.among(Limit::Colour, Some(path.colour), caps.colours)?;
    require.among(Limit::Content, Some(path.content), caps.contents)?;
    require.at_most(Limit::Gamma, path.gamma_size, caps.gamma_size)?;
    require.among(Limit::Rotation, path.rotation, caps.rotations)?;
    require.rule(caps.reflection || !path.reflected, Limit::Reflection)?;
    require.among(Limit::Scaling, path.scaling, caps.scalings)
}

/// Checks `signal` against the limits that `target` has alone.
#[inline]
pub(super) fn check_signal(
    caps: &Capabilities,
    target: TargetId,
    signal: &Signal,
) -> Result<(), Refusal> {
    let require = Require(target);
    let own = existing(caps, target)?;
    let ordered = signal.horizontal.is_ordered() && signal.vertical.is_ordered();
    require.rule(ordered, Limit::Timing)?;
    require.rule(caps.interlace || !signal.interlaced, Limit::Interlace)?;
    require.rule(caps.double_scan || !signal.double_scan, Limit::DoubleScan)?;

    let size = signal.size();
    let max_size = caps.max_size.clipped_to(own.max_size);
    require.size(size, caps.min_size, max_size, Limit::MaxSize)?;
    let on_step = caps.width_step <= 1 || size.width % caps.width_step == 0;
    require.that(on_step, Limit::WidthStep, size.width, caps.width_step)?;

    let refresh = signal.refresh_millihz();
    let slowest = MIN_REFRESH_MILLIHZ;
    let fastest_khz = own.max_pixel_clock_khz;
    require.at_most(Limit::TargetClock, signal.clock_khz, fastest_khz)?;
    require.that(refresh >= slowest, Limit::MinRefresh, refresh, slowest)?;
    require.at_most(Limit::MaxRefresh, refresh, MAX_REFRESH_MILLIHZ)?;

    // Beyond these, DRM would work out another rate than the one that has just been checked.
    require.at_most(Limit::Timing, signal.frame_lines(), MAX_FRAME_LINES)?;
    require.at_most(Limit::Timing, signal.frame_pixels(), MAX_FRAME_PIXELS)
}

/// Checks `signal` against each cable's target, port and monitor, but against no shared limit.
/// Returns the forms in which it can cross their links.
#[inline]
pub(super) fn check_cables<'a>(
    caps: &Capabilities,
    cables: impl Iterator<Item = Cable<'a>>,
    signal: &Signal,
) -> Result<Forms, Refusal> {
    let mut forms = Forms::default();
    for cable in cables {
        check_signal(caps, cable.target, signal)?;
        forms = forms | cable.admit(signal)?;
    }
    Ok(forms)
}

fn check_head(solver: &Solver<'_>, network: &Network, head: &Head) -> Result<(), Refusal> {
    let caps = solver.caps;
    if let Some(target) = head.mismatched {
        return Err(Refusal::rule(Limit::CloneMismatch, target));
    }
    if let Some(signal) = head.signal {
        let cables = solver.cables(network, head.targets - network.failed);
        check_cables(caps, cables, &signal)?;
    }
    Require(head.target()).among(Limit::Format, head.format, caps.formats)?;
    match head.fixed() {
        Some((_, scaling, resize)) => check_fit(caps, head.target(), scaling, resize),
        None => Ok(()),
    }
}

/// Checks that `scaling` can fit a source's picture to a target's size.
pub(super) fn check_fit(
    caps: &Capabilities,
    target: TargetId,
    scaling: Scaling,
    resize: Resize,
) -> Result<(), Refusal> {
    Require(target).size(resize.rotated(), ONE_PIXEL, caps.max_size, Limit::MaxSize)?;
    match caps.fit(scaling, resize.rotated(), resize.to) {
        Ok(_) => Ok(()),
        Err(limit) => Err(caps.refuse_scale(limit, target, resize.fitted(scaling))),
    }
}

fn check_plane(caps: &Capabilities, target: TargetId, plane: &Plane) -> Result<(), Refusal> {
    let require = Require(target);
    let formats = caps.plane_formats(plane.kind);
    if !plane.video.is_some_and(|own| formats.videos.contains(own)) {
        require.among(Limit::Format, Some(plane.mode.format), formats.rgb)?;
    }
    require.among(Limit::Rotation, Some(plane.rotation), caps.rotations)?;
    require.rule(caps.reflection || !plane.reflected, Limit::Reflection)?;

    let resize = plane.resize();
    let from = resize.rotated();
    let to = resize.to;
    if plane.kind == PlaneKind::Cursor {
        require.rule(caps.cursor.is_some(), Limit::Planes)?;
        let largest = caps.cursor.unwrap_or_default();
        require.size(from, ONE_PIXEL, largest, Limit::CursorSize)?;
        require.size(to, ONE_PIXEL, largest, Limit::CursorSize)?;
    }
    require.size(from, ONE_PIXEL, caps.max_size, Limit::MaxSize)?;

    check_stride(caps, target, plane.mode, plane.stride)?;

    if from != to && !caps.scalings.contains(Scaling::Custom) {
        let limit = if to.fits_in(from) {
            Limit::Downscale
        } else {
            Limit::Upscale
        };
        return Err(Refusal::Scale {
            limit,
            target,
            resize,
            factor: 1,
        });
    }
    match caps.scale_limit(from, to) {
        Some(limit) => Err(caps.refuse_scale(limit, target, resize)),
        None => Ok(()),
    }
}
