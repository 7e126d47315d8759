// SPDX-License-Identifier: GPL-2.0

//! The rules once more, by brute force. It takes plain data from the model, and no logic.

use crate::{
    monitors,
    random::HeadSpec,
    wire::{self, Wire},
};
use std::collections::{BTreeMap, BTreeSet};
use vidpn_model::network::*;

/// One way to pin all of a head.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub signal: Signal,
    pub mode: SourceMode,
    pub scaling: Scaling,
    pub rotation: Rotation,
}

/// A choice's pixel clock, memory and scalers, and what it takes of each link.
type Need = (u64, u64, u64, [Demand; 2]);

/// The least that can be taken of a link on which no stream is compressed, and of one on which any
/// may be.
type Demand = [u64; 2];

pub struct Oracle<'a> {
    pub caps: &'a Capabilities,
    pub monitors: &'a [Monitor],
}

fn turned(size: Size, rotation: Rotation) -> Size {
    match rotation {
        Rotation::R0 | Rotation::R180 => size,
        Rotation::R90 | Rotation::R270 => Size::new(size.height, size.width),
    }
}

fn inside(a: Size, b: Size) -> bool {
    a.width <= b.width && a.height <= b.height
}

fn within(sum: u64, limit: Option<impl Into<u64>>) -> bool {
    limit.is_none_or(|limit| sum <= limit.into())
}

/// Calls `each` with every way to take one item of each list.
pub fn product<T: Copy>(lists: &[Vec<T>], each: &mut dyn FnMut(&[T])) {
    fn extend<T: Copy>(lists: &[Vec<T>], taken: &mut Vec<T>, each: &mut dyn FnMut(&[T])) {
        let Some(list) = lists.get(taken.len()) else {
            return each(taken);
        };
        for &item in list {
            taken.push(item);
            extend(lists, taken, each);
            taken.pop();
        }
    }
    extend(lists, &mut Vec::new(), each);
}

impl Oracle<'_> {
    pub fn offered(&self, target: TargetId) -> Vec<Signal> {
        let monitor = self.monitors.iter().find(|m| m.target() == target).unwrap();
        monitor.modes().to_vec()
    }

    fn target(&self, path: &Path) -> &Target {
        &self.caps.targets[usize::from(path.target)]
    }

    pub fn bytes(&self, size: Size, format: Format) -> u64 {
        let align = self.caps.stride_align;
        let stride = (size.width * format.bytes_per_pixel()).div_ceil(align) * align;
        u64::from(stride * size.height)
    }

    fn scales(&self, from: Size, to: Size) -> bool {
        [(from.width, to.width), (from.height, to.height)]
            .iter()
            .all(|&(a, b)| b <= a * self.caps.max_upscale && a <= b * self.caps.max_downscale)
    }

    fn carries(&self, path: &Path, signal: &Signal) -> bool {
        let (caps, target, size) = (self.caps, self.target(path), signal.size());
        target.sources.contains(path.source)
            && path.bpc <= target.max_bpc
            && signal.clock_khz <= target.max_pixel_clock_khz
            && (caps.interlace || !signal.interlaced)
            && inside(caps.min_size, size)
            && inside(size, caps.max_size)
            && inside(size, target.max_size)
            && size.width % caps.width_step == 0
    }

    pub fn wire<'a>(&'a self, path: &'a Path) -> Wire<'a> {
        let target = self.target(path);
        Wire {
            transmitter: &self.caps.transmitter,
            path,
            target,
            link: target
                .link
                .map(|id| self.caps.links[usize::from(id)])
                .unwrap_or_default(),
            receiver: &self.monitors[usize::from(path.target)].receiver,
        }
    }

    /// Returns the least that `paths` take of each link, if all have some encoding for `signal`.
    fn demands<'a>(
        &self,
        paths: impl Iterator<Item = &'a Path>,
        signal: &Signal,
    ) -> Option<[Demand; 2]> {
        let mut links = [[0; 2]; 2];
        for path in paths {
            let wire = self.wire(path);
            let encodings = wire.encodings(signal, 0);
            encodings.first()?;
            for has_dsc in [false, true] {
                let allowed = encodings.iter().filter(|e| has_dsc || !e.compressed);
                let least = allowed.map(|&e| wire.demand(signal, e, has_dsc)).min();
                if let Some(id) = wire.target.link {
                    links[usize::from(id)][usize::from(has_dsc)] += least.unwrap_or(1 << 48);
                }
            }
        }
        Some(links)
    }

    fn shows(&self, plane: &Plane) -> bool {
        let (caps, to) = (self.caps, plane.destination);
        let from = turned(plane.mode.size, plane.rotation);
        let cursor = caps.cursor.unwrap();
        caps.rotations.contains(plane.rotation)
            && inside(from, caps.max_size)
            && plane.stride % caps.stride_align == 0
            && (plane.kind != PlaneKind::Cursor || inside(from, cursor) && inside(to, cursor))
            && (from == to || caps.scalings.contains(Scaling::Custom) && self.scales(from, to))
    }

    /// Returns what `choice` needs, if the head could have it alone.
    fn need(&self, head: &HeadSpec, choice: &Choice) -> Option<Need> {
        let caps = self.caps;
        let (from, to) = (
            turned(choice.mode.size, choice.rotation),
            choice.signal.size(),
        );
        let shown = match choice.scaling {
            Scaling::Identity => (from == to).then_some(from)?,
            Scaling::Centred => inside(from, to).then_some(from)?,
            Scaling::Stretched => to,
            Scaling::Custom => Size::new(from.width.min(to.width), from.height.min(to.height)),
            Scaling::Aspect => Size::new(
                (from.width * to.height / from.height).clamp(1, to.width),
                (from.height * to.width / from.width).clamp(1, to.height),
            ),
        };
        let keeps_pins = |(path, pin): &(Path, Option<Signal>)| {
            let offered = || self.offered(path.target).contains(&choice.signal);
            pin.map_or_else(offered, |pin| pin == choice.signal)
                && path.scaling.is_none_or(|pin| pin == choice.scaling)
                && path.rotation.is_none_or(|pin| pin == choice.rotation)
                && self.carries(path, &choice.signal)
        };
        let allowed = self.scales(from, shown)
            && inside(from, caps.max_size)
            && caps.formats.contains(choice.mode.format)
            && caps.scalings.contains(choice.scaling)
            && caps.rotations.contains(choice.rotation)
            && (caps.cloning || head.paths.len() == 1)
            && head.planes.iter().all(|plane| self.shows(plane))
            && head.paths.iter().all(keeps_pins);

        let memory = match caps.memory {
            Memory::Planes if head.desktop.is_some() => 0,
            Memory::Planes => self.bytes(choice.mode.size, choice.mode.format),
            Memory::Surfaces => self.bytes(to, Format::Xrgb8888),
        };
        let scaled = shown != from || choice.scaling == Scaling::Custom;
        let paths = allowed.then(|| head.paths.iter().map(|(path, _)| path))?;
        let links = self.demands(paths, &choice.signal)?;
        Some((choice.signal.clock_khz.into(), memory, scaled.into(), links))
    }

    /// Returns every choice that `head` could have alone, by what it needs.
    fn choices(&self, heads: &[HeadSpec], head: &HeadSpec) -> BTreeMap<Need, Vec<Choice>> {
        let mut signals = self.offered(head.paths[0].0.target);
        for (path, _) in &head.paths {
            signals.retain(|signal| self.offered(path.target).contains(signal));
        }
        signals.extend(head.paths.iter().filter_map(|path| path.1));
        let admits = |signal: &Signal| monitors::admit(self.monitors, heads, head, signal);
        match head.paths.iter().find_map(|path| path.1) {
            Some(pin) => signals.retain(|_| admits(&pin)),
            None => signals.retain(admits),
        }

        let mut modes = BTreeSet::new();
        for signal in &signals {
            for rotation in self.caps.rotations.iter() {
                for format in self.caps.formats.iter() {
                    let size = turned(signal.size(), rotation);
                    modes.insert(SourceMode { size, format });
                }
            }
        }
        modes.retain(|mode| head.format.is_none_or(|pin| pin == mode.format));
        let desktop = head.desktop.map(|mode| SourceMode::desktop(mode.size()));
        if let Some(pin) = desktop.or(head.mode) {
            modes = BTreeSet::from([pin]);
        }
        let first = head.paths[0].0;
        let (scalings, rotations) = match head.desktop {
            Some(_) => (
                vec![first.scaling.unwrap_or(Scaling::Identity)],
                vec![Rotation::R0],
            ),
            None => (
                first
                    .scaling
                    .map_or(self.caps.scalings.iter().collect(), |pin| vec![pin]),
                first
                    .rotation
                    .map_or(self.caps.rotations.iter().collect(), |pin| vec![pin]),
            ),
        };

        let mut choices = BTreeMap::<_, Vec<_>>::new();
        for &signal in &signals {
            for &mode in &modes {
                for &scaling in &scalings {
                    for &rotation in &rotations {
                        let choice = Choice {
                            signal,
                            mode,
                            scaling,
                            rotation,
                        };
                        if let Some(need) = self.need(head, &choice) {
                            choices.entry(need).or_default().push(choice);
                        }
                    }
                }
            }
        }
        choices
    }

    /// Returns the memory and the scalers of all planes, if there are enough overlays.
    fn planes(&self, heads: &[HeadSpec]) -> Option<(u64, u64)> {
        let planes = || heads.iter().flat_map(|head| &head.planes);
        let counted = planes().filter(|_| self.caps.memory == Memory::Planes);
        let bytes = counted.map(|p| u64::from(p.stride * p.mode.size.height));
        let scaled = planes().filter(|p| turned(p.mode.size, p.rotation) != p.destination);
        let overlays = planes().filter(|plane| plane.kind == PlaneKind::Overlay);
        (overlays.count() <= self.caps.overlays.into())
            .then(|| (bytes.sum(), scaled.count() as u64))
    }

    fn fit_together(&self, heads: &[HeadSpec], needs: &[Need], base: (u64, u64)) -> bool {
        let (mut clock, (mut memory, mut scalers), mut clocks) = (0, base, 0);
        let mut links = [(0, [0; 2]); 2];
        for (n, (head, need)) in heads.iter().zip(needs).enumerate() {
            (clock, memory, scalers) = (clock + need.0, memory + need.1, scalers + need.2);
            clocks += u64::from(needs[..n].iter().all(|other| other.0 != need.0));
            for (path, _) in &head.paths {
                if let Some(link) = self.target(path).link.map(usize::from) {
                    links[link].0 += need.0;
                }
            }
            for (link, demand) in links.iter_mut().zip(need.3) {
                link.1 = [link.1[0] + demand[0], link.1[1] + demand[1]];
            }
        }
        let limits = self.caps.limits;
        within(clock, limits.pixel_clock_khz)
            && within(memory, limits.memory_bytes)
            && within(scalers, limits.scalers)
            && within(clocks, limits.clocks)
            && self
                .caps
                .links
                .iter()
                .zip(links)
                .all(|(link, (clock, demand))| {
                    let most = wire::capacity(&self.caps.transmitter, link);
                    within(clock, link.pixel_clock_khz)
                        && demand.iter().any(|&sum| within(sum, most))
                })
    }

    /// Returns each head's choices that are part of some completion, if there is one that leaves
    /// `spare_bytes`.
    pub fn completions(&self, heads: &[HeadSpec], spare_bytes: u64) -> Option<Vec<Vec<Choice>>> {
        let (memory, scalers) = self.planes(heads)?;
        let choices: Vec<_> = heads.iter().map(|head| self.choices(heads, head)).collect();
        let needs: Vec<Vec<Need>> = choices
            .iter()
            .map(|c| c.keys().copied().collect())
            .collect();
        let mut used = vec![BTreeSet::new(); heads.len()];
        let mut supported = false;
        product(&needs, &mut |needs| {
            if self.fit_together(heads, needs, (memory + spare_bytes, scalers)) {
                supported = true;
                for (used, &need) in used.iter_mut().zip(needs) {
                    used.insert(need);
                }
            }
        });
        let heads = used.iter().zip(&choices);
        let used = heads.map(|(used, all)| used.iter().flat_map(|n| all[n].clone()).collect());
        supported.then(|| used.collect())
    }

    pub fn supports(&self, heads: &[HeadSpec]) -> bool {
        self.completions(heads, 0).is_some()
    }

    /// Returns whether these targets can show desktops, each from a source of its own.
    pub fn lights(&self, desktops: &[(TargetId, Signal)]) -> bool {
        fn routes(caps: &Capabilities, desktops: &[(TargetId, Signal)], used: u16) -> bool {
            let Some((&(target, _), rest)) = desktops.split_first() else {
                return true;
            };
            let reach = caps.targets[usize::from(target)].sources.bits() & !used;
            (0..caps.sources).any(|s| reach & (1 << s) != 0 && routes(caps, rest, used | (1 << s)))
        }
        let (mut heads, mut needs) = (Vec::new(), Vec::new());
        for &(target, signal) in desktops {
            let source = self.caps.targets[usize::from(target)]
                .sources
                .first()
                .unwrap();
            let path = Path::new(source, target);
            let links = self.demands([&path].into_iter(), &signal);
            let Some(links) = links.filter(|_| self.carries(&path, &signal)) else {
                return false;
            };
            heads.push(HeadSpec::desktop(path, Some(signal)));
            needs.push((
                signal.clock_khz.into(),
                self.bytes(signal.size(), Format::Xrgb8888),
                0,
                links,
            ));
        }
        self.fit_together(&heads, &needs, (0, 0)) && routes(self.caps, desktops, 0)
    }

    /// Returns the best desktops by the documented order of preference, given each target's modes,
    /// the one that it wishes for, and whether to change as few heads as possible.
    pub fn best(&self, wishes: &[(Vec<Signal>, Signal)], keep: bool) -> Vec<Option<Signal>> {
        let lists: Vec<Vec<_>> = wishes
            .iter()
            .map(|(modes, _)| modes.iter().copied().map(Some).chain([None]).collect())
            .collect();
        let mut best = (Vec::new(), Vec::new());
        product(&lists, &mut |picks| {
            let lit: Vec<_> = TargetId::all()
                .zip(picks)
                .filter_map(|(t, s)| Some((t, (*s)?)))
                .collect();
            if lit.len() as i64 >= best.0.first().copied().unwrap_or(0) && self.lights(&lit) {
                if let Some((wishes, shown)) = monitors::by_monitor(self.monitors, wishes, picks) {
                    best = (merit(&wishes, &shown, keep), picks.to_vec()).max(best.clone());
                }
            }
        });
        best.1
    }
}

fn merit(wishes: &[(Vec<Signal>, Signal)], picks: &[Option<Signal>], keep: bool) -> Vec<i64> {
    const TOP: i64 = i64::MAX;
    let scores = |score: &dyn Fn(Signal, Signal, &[Signal]) -> i64, dark: i64| -> Vec<i64> {
        let heads = wishes.iter().zip(picks);
        heads
            .map(|((modes, wish), pick)| pick.map_or(dark, |s| score(s, *wish, modes)))
            .collect()
    };
    let rate = |s: Signal| i64::from(s.refresh_millihz()) / if s.interlaced { 2 } else { 1 };
    let size = |s: Signal, wish: Signal| match s.size() {
        size if size == wish.size() => TOP,
        size if inside(size, wish.size()) => size.area() as i64,
        size => -(size.area() as i64),
    };

    let mut merit = Vec::new();
    for wins in [
        scores(&|_, _, _| 1, 0),
        scores(&|s, wish, _| (keep && s == wish).into(), 0),
        scores(&|s, wish, _| (s.size() == wish.size()).into(), 0),
    ] {
        merit.push(wins.iter().sum());
        merit.extend(wins);
    }
    for levels in [
        scores(&|s, wish, _| size(s, wish), TOP),
        scores(
            &|s, wish, _| {
                if s == wish {
                    TOP
                } else {
                    rate(s).min(rate(wish))
                }
            },
            TOP,
        ),
    ] {
        merit.extend(levels.iter().min());
        merit.extend(levels);
    }
    merit.extend(scores(
        &|s, _, modes| -(modes.iter().position(|&m| m == s).unwrap() as i64),
        0,
    ));
    merit
}
