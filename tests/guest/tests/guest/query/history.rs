// SPDX-License-Identifier: GPL-2.0

//! The promise of the lists, on random adapters, after random commits, plugs, masters and leases.
//!
//! The test keeps its own record of who has set which CRTC, and so of which heads are pinned.
//! `VIDPN_CASES` multiplies the number of adapters.

use super::*;
use fastrand::Rng;

const MODES: [&str; 6] = [
    "640x480@60",
    "640x480@100",
    "512x384@60",
    "512x384@120",
    "400x300@60",
    "720x400@85",
];
const LARGEST: Size = (768, 480);
const TARGETS: usize = 3;
const STEPS: usize = 25;

pub fn tests() -> Vec<Test> {
    let test = |(name, console): (&str, bool)| {
        let name = format!("a_mode_is_listed_exactly_when_it_commits::{name}");
        Test::new(module_path!(), &name, move || run(console))
    };
    [("with_a_console", true), ("with_none", false)]
        .map(test)
        .into()
}

/// By target: its CRTC's index and that CRTC's mode, if it is lit.
type Layout = [Option<(usize, Mode)>; TARGETS];

struct Lease<'a> {
    client: Client<'a>,
    id: u32,
    name: usize,
    lessor: usize,
    head: (usize, usize),
}

struct World<'a> {
    guest: &'a Guest,
    random: Rng,
    /// It is never master, and owns the buffers so that they outlive the masters.
    observer: &'a Client<'a>,
    buffers: Vec<Framebuffer>,
    card: Card,
    /// All that each monitor offers.
    modes: Vec<Vec<Mode>>,
    /// Each has a name. The first is the present one.
    masters: Vec<(usize, Client<'a>)>,
    lease: Option<Lease<'a>>,
    last_name: usize,
    /// By CRTC: the name of who last set it or flipped on it.
    claimants: [Option<usize>; TARGETS],
    unplugged: [bool; TARGETS],
    /// How many modes were found listed and unlisted, and how many heads legacy calls switched off.
    counts: [usize; 3],
}

fn description(random: &mut Rng) -> (String, Vec<Vec<usize>>) {
    let sources = random.usize(2..=TARGETS);
    let mut text = format!(
        "name = 'random'\nsources = {sources}\ncloning = {}\n",
        random.bool()
    );
    for (key, value) in [
        ("stride_align", 256),
        ("limits.memory_mib", random.u32(2..=3)),
        ("limits.clocks", random.u32(1..=2)),
        ("limits.pixel_clock_khz", random.u32(40_000..90_000)),
    ] {
        if random.u8(..3) == 0 {
            text += &format!("{key} = {value}\n");
        }
    }
    text += &format!("links.hub.bandwidth_mbps = {}\n", random.u32(900..1600));
    let mut chosen = Vec::new();
    for _ in 0..TARGETS {
        let mut modes = random.choose_multiple(0..MODES.len(), 4);
        random.shuffle(&mut modes);
        let names = Vec::from_iter(modes.iter().map(|&mode| MODES[mode]));
        text += &format!("[[targets]]\ntype = 'DP'\nmodes = {names:?}\n");
        if random.u8(..4) != 0 {
            text += "link = 'hub'\n";
        }
        if random.u8(..4) == 0 {
            text += &format!("sources = [{}]\n", random.usize(..sources));
        }
        chosen.push(modes);
    }
    (text, chosen)
}

fn plain(mode: Mode) -> Mode {
    Mode {
        preferred: false,
        ..mode
    }
}

/// Returns the timings of `MODES`, from an adapter with no limit.
fn timings(guest: &Guest) -> Result<Vec<Mode>> {
    let adapter = guest.create("wide", &[("target.0/modes", &MODES.join(" "))])?;
    let listed = adapter.client()?.head(0)?.connector.modes;
    adapter.destroy()?;
    let find = |name: &&str| {
        let is_named =
            |mode: &&Mode| format!("{}x{}@{:.0}", mode.size().0, mode.size().1, mode.hz()) == *name;
        listed
            .iter()
            .find(is_named)
            .copied()
            .map(plain)
            .context(name.to_string())
    };
    MODES.iter().map(find).collect()
}

fn run(console: bool) -> Result<()> {
    let setting = format!("drm_kms_helper.fbdev_emulation={}", u8::from(console));
    let guest = Machine::new().kernel(&setting).boot()?;
    let timings = timings(&guest)?;
    let cases: u64 = std::env::var("VIDPN_CASES").map_or(Ok(1), |n| n.parse())?;
    let mut counts = [0; 3];
    let enough = rounds(2, 8 * cases)?;
    for case in 0..8 * cases {
        if case >= enough && !counts.contains(&0) {
            break;
        }
        let seed = 2 * case + u64::from(console);
        let mut random = Rng::with_seed(seed);
        let (text, chosen) = description(&mut random);
        let minor = create(&guest, &text)?;
        let observer = guest.client_with(minor, &[Client::ATOMIC])?;
        observer.perform(Operation::SetMaster(false))?;
        let buffer = |(format, seed): (Format, u32)| {
            observer.add(Buffer {
                format,
                ..Buffer::new(
                    LARGEST,
                    Pattern::Solid(0xff00_0000 | (0xff << (seed % 3 * 8))),
                )
            })
        };
        let mut world = World {
            guest: &guest,
            random,
            buffers: Format::ALL
                .into_iter()
                // A listed mode is promised to work in these.
                .filter(|format| format.bytes_per_pixel() <= 4)
                .zip(0..)
                .map(buffer)
                .collect::<Result<_>>()?,
            card: observer.card(false)?,
            observer: &observer,
            modes: chosen
                .iter()
                .map(|own| own.iter().map(|&n| timings[n]).collect())
                .collect(),
            masters: vec![(0, guest.client_with(minor, &[Client::ATOMIC])?)],
            lease: None,
            last_name: 0,
            claimants: [None; TARGETS],
            unplugged: [false; TARGETS],
            counts,
        };
        for step in 0..STEPS {
            let played = world.step().and_then(|()| world.check_lists());
            played.with_context(|| {
                let network = guest.debugfs(minor, "vidpn_network").unwrap_or_default();
                format!(
                    "seed {seed}, step {step}:\n{text}{network}{}",
                    observer.refusals().unwrap_or_default()
                )
            })?;
        }
        counts = world.counts;
        drop(world);
        drop(observer);
        guest.sh("vidpnctl destroy random")?;
    }
    println!("modes listed, modes unlisted, leftover heads switched off: {counts:?}");
    ensure!(
        counts.iter().all(|&count| count > 0),
        "the histories tell too little"
    );
    Ok(())
}

impl<'a> World<'a> {
    fn master(&self) -> &Client<'a> {
        &self.masters[0].1
    }

    fn head(&self, target: usize, crtc: usize) -> Head {
        let is_primary = |p: &&Plane| p.kind() == Some("Primary") && p.possible_crtcs == 1 << crtc;
        Head {
            connector: self.card.connectors[target].clone(),
            crtc: self.card.crtcs[crtc].id,
            crtc_index: crtc as u32,
            primary: self.card.planes.iter().find(is_primary).unwrap().clone(),
            planes: Vec::new(),
        }
    }

    fn reach(&self, target: usize) -> impl Iterator<Item = usize> {
        let possible = self.card.connectors[target].possible_crtcs;
        (0..TARGETS).filter(move |crtc| (possible >> crtc) & 1 == 1)
    }

    fn layout(&self) -> Result<Layout> {
        let card = self.observer.card(false)?;
        Ok(std::array::from_fn(|target| {
            let id = card.connectors[target].properties["CRTC_ID"].value;
            let crtc = card
                .crtcs
                .iter()
                .position(|crtc| u64::from(crtc.id) == id)?;
            Some((crtc, plain(card.crtcs[crtc].mode?)))
        }))
    }

    /// Returns the name that a commit on `crtc` counts under.
    fn holder(&self, crtc: usize) -> usize {
        let master = self.masters[0].0;
        let lease = self
            .lease
            .as_ref()
            .filter(|l| (l.lessor, l.head.1) == (master, crtc));
        lease.map_or(master, |lease| lease.name)
    }

    /// Returns the part of `layout` that is pinned and has its monitors.
    fn binding(&self, layout: Layout) -> Layout {
        let is_pinned = |crtc: usize| {
            [self.masters[0].0, self.holder(crtc)]
                .map(Some)
                .contains(&self.claimants[crtc])
        };
        std::array::from_fn(|t| {
            layout[t].filter(|&(crtc, _)| is_pinned(crtc) && !self.unplugged[t])
        })
    }

    /// Returns the commit that goes from one layout to another. Of the CRTCs that stay lit, it sets
    /// only that of `target`, which shows `buffer`.
    fn commit(&self, from: Layout, to: Layout, set: Option<(usize, &Framebuffer)>) -> Commit {
        let mut commit = Commit::new();
        for (target, old) in from.iter().enumerate() {
            match (old, to[target]) {
                (Some((crtc, _)), _) if to.iter().flatten().all(|new| new.0 != *crtc) => {
                    commit = commit.off(&self.head(target, *crtc));
                }
                (Some(_), None) => {
                    commit = commit.set(self.card.connectors[target].id, "CRTC_ID", 0)
                }
                _ => {}
            }
        }
        let Some(((crtc, mode), (target, buffer))) = set.and_then(|set| to[set.0].zip(Some(set)))
        else {
            return commit;
        };
        let head = self.head(target, crtc);
        commit
            .show(&head, mode, buffer)
            .crop(&head.primary, mode.size().into())
    }

    /// Returns each layout that gives `target` a desktop beside `others`: on a free CRTC, or else as
    /// a clone of a head in that mode.
    fn ways(&self, mut others: Layout, target: usize, mode: Mode) -> Vec<Layout> {
        others[target] = None;
        let is_free = |crtc: &usize| others.iter().flatten().all(|head| head.0 != *crtc);
        let mut crtcs = Vec::from_iter(self.reach(target).filter(is_free));
        if crtcs.is_empty() {
            crtcs.extend(
                self.reach(target)
                    .filter(|&crtc| others.contains(&Some((crtc, mode)))),
            );
        }
        let with = |crtc| {
            std::array::from_fn(|t| {
                if t == target {
                    Some((crtc, mode))
                } else {
                    others[t]
                }
            })
        };
        crtcs.into_iter().map(with).collect()
    }

    /// Picks a buffer of four bytes a pixel, as the query and the lists count for a desktop.
    fn wide_buffer(&mut self) -> Framebuffer {
        let wide = self
            .buffers
            .iter()
            .filter(|b| b.buffer.format.bytes_per_pixel() == 4);
        self.random.choice(Vec::from_iter(wide.cloned())).unwrap()
    }

    /// Holds every mode of every monitor to `TEST_ONLY` and to the ioctl, and one to `vidpnctl`.
    fn check_lists(&mut self) -> Result<()> {
        let (layout, listed) = (self.layout()?, self.master().card(true)?.connectors);
        let binding = self.binding(layout);
        let mut asked = Vec::new();
        for target in (0..TARGETS).filter(|&target| !self.unplugged[target]) {
            for mode in self.modes[target].clone() {
                let is_listed = listed[target]
                    .modes
                    .iter()
                    .any(|&other| plain(other) == mode);
                let mut commits = false;
                for way in self.ways(binding, target, mode) {
                    let other = &self.buffers[self.random.usize(1..self.buffers.len())];
                    let test = |buffer| {
                        passes(
                            self.master()
                                .test(self.commit(layout, way, Some((target, buffer)))),
                        )
                    };
                    let works = test(&self.buffers[0])?;
                    ensure!(
                        !works || test(other)?,
                        "{way:?} fails in {:?}",
                        other.buffer.format
                    );

                    let lit = way
                        .iter()
                        .zip(&self.card.connectors)
                        .filter_map(|(head, c)| head.map(|head| (c, head)));
                    let path = |(c, (crtc, mode)): (&Connector, (usize, Mode))| {
                        ((c.id, Some(mode)), self.card.crtcs[crtc].id)
                    };
                    let (paths, crtcs) = lit.map(path).unzip();
                    ensure!(
                        self.observer.query_on(paths, crtcs)?.is_empty() != works,
                        "the ioctl differs on {way:?}"
                    );
                    commits |= works;
                    asked.push((way, works));
                }
                ensure!(
                    is_listed == commits,
                    "{mode} on target {target}: listed is {is_listed}, beside {binding:?}"
                );
                self.counts[usize::from(!is_listed)] += 1;
            }
        }
        let Some((way, works)) = self
            .random
            .choice(asked)
            .filter(|_| self.random.u8(..3) == 0)
        else {
            return Ok(());
        };
        let lit = way
            .iter()
            .zip(&self.card.connectors)
            .filter_map(|(head, c)| Some((&c.name, (*head)?)));
        let heads = lit.map(|(name, (crtc, mode))| format!(" {name}={mode},source={crtc}"));
        let report = ctl(self.guest, &format!("check{}", String::from_iter(heads)))?;
        ensure!(report["works"] == works, "{report}");
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        let target = self.random.usize(..TARGETS);
        let crtc = self
            .random
            .choice(Vec::from_iter(self.reach(target)))
            .unwrap();
        let (layout, buffer) = (self.layout()?, self.wide_buffer());
        match self.random.u8(..16) {
            0..=2 => self.set_atomically(layout, (target, crtc), false)?,
            3 | 4 => match self.lease.as_ref().map(|lease| lease.head) {
                Some(head) => self.set_atomically(layout, head, true)?,
                None => self.begin_lease((target, crtc))?,
            },
            5..=7 => self.set_by_legacy_call(target)?,
            8 => self.set_preferred_modes()?,
            9 => {
                if let Some((crtc, _)) = layout[target] {
                    self.master()
                        .commit(self.commit(layout, layout, Some((target, &buffer))))?;
                    self.claimants[crtc] = Some(self.holder(crtc));
                }
            }
            10 | 11 => {
                self.unplugged[target] ^= true;
                let connected = u8::from(!self.unplugged[target]).to_string();
                let path = format!("{}/random/target.{target}/connected", VirtualAdapter::ROOT);
                self.guest.write(&path, connected)?;
            }
            12 => {
                if let Some(lease) = self
                    .lease
                    .take()
                    .filter(|l| l.lessor == self.masters[0].0 && self.random.bool())
                {
                    self.master().perform(Operation::RevokeLease(lease.id))?;
                }
            }
            _ => {
                self.change_master()?;
                self.check_lists()?;
                self.set_by_legacy_call(target)?;
            }
        }
        Ok(())
    }

    fn begin_lease(&mut self, head: (usize, usize)) -> Result<()> {
        let (client, id) = self.master().lease(&self.head(head.0, head.1))?;
        self.last_name += 1;
        self.lease = Some(Lease {
            client,
            id,
            name: self.last_name,
            lessor: self.masters[0].0,
            head,
        });
        Ok(())
    }

    /// The master steps back or ends. An earlier one, itself or a new one then takes over.
    fn change_master(&mut self) -> Result<()> {
        self.master().perform(Operation::SetMaster(false))?;
        if self.random.u8(..4) == 0 {
            self.masters.remove(0);
        }
        self.random.shuffle(&mut self.masters);
        if self.masters.is_empty() || (self.masters.len() < 2 && self.random.bool()) {
            self.last_name += 1;
            let client = self
                .guest
                .client_with(self.observer.minor, &[Client::ATOMIC])?;
            self.masters.insert(0, (self.last_name, client));
        }
        self.master().perform(Operation::SetMaster(true)).map(drop)
    }

    /// Tries any of the monitor's modes, and leaves the other CRTCs alone.
    fn set_atomically(
        &mut self,
        layout: Layout,
        (target, crtc): (usize, usize),
        by_lessee: bool,
    ) -> Result<()> {
        let (mode, buffer) = (
            self.random.choice(self.modes[target].clone()).unwrap(),
            self.wide_buffer(),
        );
        let mut to = layout.map(|head| head.filter(|head| head.0 != crtc || head.1 == mode));
        to[target] = Some((crtc, mode));
        let lessee = self
            .lease
            .as_ref()
            .filter(|_| by_lessee)
            .map(|lease| &lease.client);
        let commit = self.commit(layout, to, Some((target, &buffer)));
        if lessee.unwrap_or(self.master()).commit(commit).is_ok() {
            self.claimants[crtc] = Some(self.holder(crtc));
        }
        Ok(())
    }

    /// Frees the heads whose monitors are unplugged, as a client does when it gets the event. During
    /// a lease the unpinned ones go too, since a legacy call does not reach across its edge.
    fn free_unplugged(&mut self) -> Result<Layout> {
        let from = self.layout()?;
        let mut to = std::array::from_fn(|target| from[target].filter(|_| !self.unplugged[target]));
        if (0..TARGETS).any(|crtc| self.holder(crtc) != self.masters[0].0) {
            to = self.binding(from);
        }
        self.master()
            .commit(self.commit(from, to, None))
            .map(|()| to)
    }

    /// Makes the legacy call that gives `target` its place in `way`.
    fn set_crtc(&mut self, way: Layout, target: usize, buffer: &Framebuffer) -> Result<()> {
        let (crtc, mode) = way[target].context("the target is dark")?;
        let on_crtc = (0..TARGETS).filter(|&t| way[t].is_some_and(|head| head.0 == crtc));
        self.master().perform(Operation::SetCrtc {
            crtc: self.card.crtcs[crtc].id,
            framebuffer: buffer.id,
            x: 0,
            y: 0,
            connectors: on_crtc.map(|t| self.card.connectors[t].id).collect(),
            mode: Some(mode),
        })?;
        self.claimants[crtc] = Some(self.holder(crtc));
        Ok(())
    }

    /// A listed mode lights, in any format, and an unlisted one does not. No pinned head changes.
    fn set_by_legacy_call(&mut self, target: usize) -> Result<()> {
        let before = self.free_unplugged()?;
        let mode = self.random.choice(self.modes[target].clone()).unwrap();
        let listed = self.master().card(true)?.connectors.remove(target).modes;
        let is_listed = listed.into_iter().map(plain).any(|other| other == mode);
        let ways = self.ways(self.binding(before), target, mode);
        let Some(way) = self.random.choice(ways).filter(|_| !self.unplugged[target]) else {
            return Ok(());
        };
        let any = self
            .random
            .choice(self.buffers.clone())
            .filter(|_| is_listed);
        let (buffer, wide) = (any.unwrap_or(self.buffers[0].clone()), self.wide_buffer());
        let crtc = way[target].map(|head| head.0);
        let with_all =
            std::array::from_fn(|t| way[t].or(before[t].filter(|head| Some(head.0) != crtc)));
        let beside_all = self.commit(before, with_all, Some((target, &buffer)));
        let fits_beside_all = passes(self.master().test(beside_all))?;

        let has_lit = passes(self.set_crtc(way, target, &buffer))?;
        let after = self.layout()?;
        ensure!(has_lit == is_listed, "{way:?}: listed is {is_listed}");
        if !is_listed {
            ensure!(after == before, "a refused call has left {after:?}");
            return Ok(());
        }
        ensure!(self.binding(after) == way, "{after:?} is not {way:?}");
        ensure!(
            fits_beside_all == (after == with_all),
            "{after:?} is left of {with_all:?}"
        );
        self.counts[2] += usize::from(!fits_beside_all);
        let capture = format!("{}/random/target.{target}/capture", VirtualAdapter::ROOT);
        self.guest.sh(&format!(
            "dd if={capture} of=/share/capture.ppm bs=4M status=none"
        ))?;
        let shown = Image::from_ppm(&fs::read(self.guest.share().join("capture.ppm"))?)?;
        shown.compare(&buffer.image().crop(mode.size().into()), 0)?;
        self.set_crtc(way, target, &wide)
    }

    /// Sets the preferred modes as they are listed now, one legacy call at a time, in any order.
    fn set_preferred_modes(&mut self) -> Result<()> {
        let layout = self.free_unplugged()?;
        let mut layout = self.binding(layout);
        let connectors = self.master().card(true)?.connectors;
        let preferred = |target: usize| {
            connectors[target]
                .modes
                .iter()
                .find(|mode| mode.preferred)
                .copied()
        };
        let mut moves =
            Vec::from_iter((0..TARGETS).filter_map(|t| Some((t, plain(preferred(t)?)))));
        moves.retain(|&(target, mode)| layout[target].is_none_or(|head| head.1 != mode));
        self.random.shuffle(&mut moves);

        // A head that is no clone keeps its CRTC, and each of the others needs a free one.
        let users = |crtc| {
            layout
                .iter()
                .flatten()
                .filter(|head| head.0 == crtc)
                .count()
        };
        let suits =
            |target: usize, crtc: usize| match layout[target].filter(|head| users(head.0) == 1) {
                Some(own) => own.0 == crtc,
                None => users(crtc) == 0 && self.reach(target).any(|other| other == crtc),
            };
        let orders = [
            [0, 1, 2],
            [0, 2, 1],
            [1, 0, 2],
            [1, 2, 0],
            [2, 0, 1],
            [2, 1, 0],
        ];
        let crtcs = orders
            .into_iter()
            .find(|crtcs| moves.iter().all(|&(t, _)| suits(t, crtcs[t])));
        let crtcs = crtcs.with_context(|| format!("{moves:?} have too few CRTCs"))?;
        for (target, mode) in moves {
            layout[target] = Some((crtcs[target], mode));
            let buffer = self.wide_buffer();
            self.set_crtc(layout, target, &buffer)
                .with_context(|| format!("the preferred modes, at {layout:?}"))?;
        }
        Ok(())
    }
}
