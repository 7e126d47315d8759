// SPDX-License-Identifier: GPL-2.0

//! The check of what is pinned: one pass, with no search and no allocation.

use super::{
    head::Head,
    load::Load,
    Capabilities,
    Limit,
    Member,
    Network,
    Path,
    Plane,
    PlaneKind,
    Refusal,
    Resize,
    Scaling,
    Set,
    Signal,
    Size,
    Target,
    Usage,
    MAX_REFRESH_MILLIHZ,
    MIN_BPC,
    MIN_REFRESH_MILLIHZ, //
};

/// Makes the refusals of one path.
#[derive(Clone, Copy)]
struct Require(u8);

impl Require {
    #[inline]
    fn that(
        self,
        holds: bool,
        limit: Limit,
        needed: impl Into<u64>,
        available: impl Into<u64>,
    ) -> Result<(), Refusal> {
        match holds {
            true => Ok(()),
            false => Err(Refusal::value(limit, self.0, needed, available)),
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
            self.that(set.contains(choice), limit, choice.bit(), set.bits())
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

impl Capabilities {
    /// Checks the topology and all that is pinned against the adapter's limits.
    ///
    /// With every head pinned, this is the whole answer. Otherwise it is for
    /// [`Solver::support`](super::Solver::support) to say whether the rest can be chosen.
    pub fn check(&self, network: &Network) -> Result<(), Refusal> {
        self.check_heads(network)?;
        Load::new(self, network, Set::all()).check()
    }

    /// Returns how much of each shared limit the pinned heads use.
    pub fn usage(&self, network: &Network) -> impl Iterator<Item = Usage> + '_ {
        let load = Load::new(self, network, Set::all());
        self.shared_limits()
            .map(move |(limit, link, available)| load.usage(limit, link, available))
    }

    /// Checks all that does not depend on another head.
    pub(super) fn check_heads(&self, network: &Network) -> Result<(), Refusal> {
        self.check_topology(network)?;
        for node in network.targets.iter() {
            self.check_path(&node.path)?;
        }
        for source in network.sources().iter() {
            let head = Head::new(network, source);
            self.check_head(&head)?;
            for plane in network.planes_of(source) {
                self.check_plane(head.target(), plane)?;
            }
        }
        Ok(())
    }

    pub(super) fn check_topology(&self, network: &Network) -> Result<(), Refusal> {
        let mut used = Set::EMPTY;
        for &Path { source, target, .. } in network.paths() {
            let require = Require(target);
            self.existing(target)?;
            require.that(source < self.sources, Limit::Source, source, self.sources)?;
            require.among(Limit::Reach, Some(source), self.reach(target))?;
            let allowed = self.cloning || !used.contains(source);
            require.that(allowed, Limit::Cloning, source, 0u8)?;
            used = used.with(source);
        }
        Ok(())
    }

    pub(super) fn existing(&self, target: u8) -> Result<&Target, Refusal> {
        let count = self.targets.len() as u64;
        self.target(target)
            .ok_or_else(|| Refusal::value(Limit::Target, target, target, count))
    }

    pub(super) fn check_path(&self, path: &Path) -> Result<(), Refusal> {
        let require = Require(path.target);
        require.that(path.bpc >= MIN_BPC, Limit::Bpc, path.bpc, MIN_BPC)?;
        require.at_most(Limit::Bpc, path.bpc, self.existing(path.target)?.max_bpc)?;
        require.among(Limit::Colour, Some(path.colour), self.colours)?;
        require.among(Limit::Content, Some(path.content), self.contents)?;
        require.at_most(Limit::Gamma, path.gamma_size, self.gamma_size)?;
        require.among(Limit::Rotation, path.rotation, self.rotations)?;
        require.among(Limit::Scaling, path.scaling, self.scalings)
    }

    /// Checks `signal` against the limits that `target` has alone.
    #[inline]
    pub fn check_signal(&self, target: u8, signal: &Signal) -> Result<(), Refusal> {
        let (require, own) = (Require(target), self.existing(target)?);
        let ordered = signal.horizontal.is_ordered() && signal.vertical.is_ordered();
        require.rule(ordered, Limit::Timing)?;
        require.rule(self.interlace || !signal.interlaced, Limit::Interlace)?;
        require.rule(self.double_scan || !signal.double_scan, Limit::DoubleScan)?;

        let (size, max_size) = (signal.size(), self.max_size.clipped_to(own.max_size));
        require.size(size, self.min_size, max_size, Limit::MaxSize)?;
        let on_step = self.width_step <= 1 || size.width % self.width_step == 0;
        require.that(on_step, Limit::WidthStep, size.width, self.width_step)?;

        let (refresh, slowest) = (signal.refresh_millihz(), MIN_REFRESH_MILLIHZ);
        require.at_most(
            Limit::TargetClock,
            signal.clock_khz,
            own.max_pixel_clock_khz,
        )?;
        require.that(refresh >= slowest, Limit::MinRefresh, refresh, slowest)?;
        require.at_most(Limit::MaxRefresh, refresh, MAX_REFRESH_MILLIHZ)
    }

    fn check_head(&self, head: &Head) -> Result<(), Refusal> {
        if let Some(target) = head.dissenter {
            return Err(Refusal::rule(Limit::CloneMismatch, target));
        }
        if let Some(signal) = head.signal {
            for target in head.targets.iter() {
                self.check_signal(target, &signal)?;
            }
        }
        Require(head.target()).among(Limit::Format, head.format, self.formats)?;
        match head.fixed() {
            Some((_, scaling, resize)) => self.check_fit(head.target(), scaling, resize),
            None => Ok(()),
        }
    }

    /// Checks that `scaling` can fit a source's picture to a target's size.
    pub(super) fn check_fit(
        &self,
        target: u8,
        scaling: Scaling,
        resize: Resize,
    ) -> Result<(), Refusal> {
        Require(target).size(resize.rotated(), ONE_PIXEL, self.max_size, Limit::MaxSize)?;
        match self.fit(scaling, resize.rotated(), resize.to) {
            Ok(_) => Ok(()),
            Err(limit) => Err(self.refuse_scale(limit, target, resize.fitted(scaling))),
        }
    }

    fn check_plane(&self, target: u8, plane: &Plane) -> Result<(), Refusal> {
        let require = Require(target);
        require.among(Limit::Format, Some(plane.mode.format), self.formats)?;
        require.among(Limit::Rotation, Some(plane.rotation), self.rotations)?;
        require.rule(self.reflection || !plane.reflected, Limit::Reflection)?;

        let resize = plane.resize();
        let (from, to) = (resize.rotated(), resize.to);
        if plane.kind == PlaneKind::Cursor {
            require.rule(self.cursor.is_some(), Limit::Planes)?;
            let largest = self.cursor.unwrap_or_default();
            require.size(from, ONE_PIXEL, largest, Limit::CursorSize)?;
            require.size(to, ONE_PIXEL, largest, Limit::CursorSize)?;
        }
        require.size(from, ONE_PIXEL, self.max_size, Limit::MaxSize)?;

        let (stride, align) = (plane.stride, self.stride_align.max(1));
        let line =
            u64::from(plane.mode.size.width) * u64::from(plane.mode.format.bytes_per_pixel());
        require.at_most(Limit::Stride, line, stride.into())?;
        require.that(stride % align == 0, Limit::StrideAlign, stride, align)?;

        if from != to && !self.scalings.contains(Scaling::Custom) {
            let limit = match to.fits_in(from) {
                true => Limit::Downscale,
                false => Limit::Upscale,
            };
            return Err(Refusal::Scale {
                limit,
                target,
                resize,
                factor: 1,
            });
        }
        match self.scale_limit(from, to) {
            Some(limit) => Err(self.refuse_scale(limit, target, resize)),
            None => Ok(()),
        }
    }
}
