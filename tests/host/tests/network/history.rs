// SPDX-License-Identifier: GPL-2.0

//! The committed sets against brute force, after random histories of commits, plugs and clients.
//!
//! The guest tests hold the driver itself to the same promises.

use crate::{
    fixtures::{copy_of, plane_in, set_of},
    oracle::Oracle,
    properties::{assert_sound, check},
    random::{self, build, Dice, HeadSpec},
};
use vidpn_model::{network::*, solver::*};

/// What KMS would know of a card.
#[derive(Clone, Debug, Default)]
struct Card {
    heads: Vec<HeadSpec>,
    /// The sources whose clients are present.
    pinned: Set<SourceId>,
    unplugged: Set<TargetId>,
}

fn without(heads: &[HeadSpec], keep: impl Fn(&Path) -> bool) -> Vec<HeadSpec> {
    let mut heads = heads.to_vec();
    for head in &mut heads {
        head.paths.retain(|(path, _)| keep(path));
    }
    heads.retain(|head| !head.paths.is_empty());
    heads
}

/// Returns a head as a stock client commits it.
fn desktop(caps: &Capabilities, path: Path, signal: Signal, format: Format) -> HeadSpec {
    let mode = SourceMode {
        size: signal.size(),
        format,
    };
    let stride = caps.stride(mode) as u32;
    HeadSpec {
        source: path.source,
        paths: vec![(path, Some(signal))],
        desktop: Some(signal),
        planes: vec![Plane {
            stride,
            ..plane_in(PlaneKind::Primary, mode)
        }],
        ..HeadSpec::default()
    }
}

impl Card {
    fn random(dice: &mut Dice, oracle: &Oracle) -> Self {
        let mut card = Self::default();
        for _ in 0..dice.between(1, 12) {
            let target = TargetId(dice.between(0, oracle.caps.targets.len() as u32 - 1) as u8);
            match dice.between(0, 9) {
                // The master leaves, or a lessee does.
                0 => card.pinned = Set::EMPTY,
                1 => card.pinned = card.pinned.without(SourceId(target.0)),
                2 if card.unplugged.contains(target) => {
                    card.unplugged = card.unplugged.without(target)
                }
                2 => card.unplugged = card.unplugged.with(target),
                _ => {
                    let mut heads = random::crtcs(dice, oracle.caps, oracle.monitors);
                    dice.shuffle(&mut heads);
                    let Some(head) = heads.pop() else {
                        continue;
                    };
                    let (source, taken) =
                        (head.source, |t| head.paths.iter().any(|p| p.0.target == t));
                    let mut next = without(&card.heads, |p| p.source != source && !taken(p.target));
                    next.push(head);
                    if oracle.supports(&next) {
                        (card.heads, card.pinned) = (next, card.pinned.with(source));
                    }
                }
            }
        }
        card
    }

    /// Returns the heads that the lists must leave room for.
    fn binding(&self) -> Vec<HeadSpec> {
        without(&self.heads, |p| {
            self.pinned.contains(p.source) && !self.unplugged.contains(p.target)
        })
    }

    fn monitors(&self, oracle: &Oracle) -> Vec<Monitor> {
        let plugged = oracle
            .monitors
            .iter()
            .filter(|m| !self.unplugged.contains(m.target()));
        let mut monitors = Vec::from_iter(plugged.map(copy_of));
        join_tiles(&mut monitors);
        monitors
    }

    /// Returns the network that the driver would store.
    fn commit(&self, solver: &Solver, kind: ListKind) -> Result<Network, Error> {
        let mut network = build(&self.heads);
        if !(network.lit_targets() & self.unplugged).is_empty() {
            // A head may have fitted only as 4:2:0, which has gone with its monitor.
            solver.mark_failures(&mut network)?;
            assert!((network.failed - self.unplugged).is_empty());
        }
        network.pin_desktops(self.pinned);
        solver.make_cofunctional(&mut network, Scope::Commit(kind))?;

        // The driver keeps the sets of a dark network at hand, which must change no answer.
        let (mut dark, mut again) = (Network::new(), network.copy_heads(Set::all())?);
        solver.make_cofunctional(&mut dark, Scope::Commit(ListKind::Static))?;
        let alone = Some(&dark);
        Solver { alone, ..*solver }.make_cofunctional(&mut again, Scope::Commit(kind))?;
        assert_eq!(again, network);
        Ok(network)
    }

    /// Returns each way to give `target` a desktop beside `others`: on a free source, or else as a
    /// clone of a head that has the same mode.
    fn ways(
        &self,
        caps: &Capabilities,
        others: &[HeadSpec],
        (target, signal): (TargetId, Signal),
        format: Format,
    ) -> Vec<Vec<HeadSpec>> {
        let mut paths = self
            .heads
            .iter()
            .flat_map(|head| &head.paths)
            .map(|path| path.0);
        let own = paths
            .find(|path| path.target == target)
            .unwrap_or(Path::new(SourceId(0), target));
        let path = |source| Path {
            bpc: own.bpc,
            best_bpc: own.best_bpc,
            colour: own.colour,
            ..Path::new(source, target)
        };
        let others = without(others, |path| path.target != target);
        let used: Set<SourceId> = others.iter().map(|head| head.source).collect();
        if let Some(free) = (caps.reach(target) - used).first() {
            return vec![[others, vec![desktop(caps, path(free), signal, format)]].concat()];
        }
        let is_plain = |head: &HeadSpec| {
            let (path, sent) = head.paths[0];
            sent == Some(signal) && path.scaling.is_none_or(|how| how == Scaling::Identity)
        };
        let clone = |index: usize| {
            let mut heads = others.clone();
            heads[index]
                .paths
                .push((path(others[index].source), Some(signal)));
            heads
        };
        (0..others.len())
            .filter(|&index| is_plain(&others[index]))
            .map(clone)
            .collect()
    }
}

#[test]
fn a_mode_is_listed_exactly_when_it_commits_beside_the_pins_in_every_format() {
    check(1500, 4, |dice, oracle, _| {
        let (caps, card) = (oracle.caps, Card::random(dice, oracle));
        let monitors = card.monitors(oracle);
        let solver = Solver::new(caps, &monitors);
        let (network, binding) = (
            card.commit(&solver, ListKind::Cofunctional).unwrap(),
            card.binding(),
        );
        for target in solver.connected().iter() {
            let set = set_of(&network, target);
            assert!(network.pin(target).is_none_or(|pin| set.contains(&pin)));
            for signal in oracle.offered(target) {
                let commits = |format| {
                    card.ways(caps, &binding, (target, signal), format)
                        .iter()
                        .any(|heads| {
                            let next = Card {
                                heads: heads.clone(),
                                pinned: Set::all(),
                                ..card.clone()
                            };
                            let works = oracle.supports(heads);
                            assert_eq!(next.commit(&solver, ListKind::Static).is_ok(), works);
                            assert_eq!(solver.support(&build(heads)).is_ok(), works);
                            works
                        })
                };
                let is_current = [
                    network.pin(target),
                    network.pin(target).and(network.mode(target)),
                ]
                .contains(&Some(signal));
                let works = commits(Format::Xrgb8888);
                assert_eq!(
                    set.contains(&signal),
                    works || is_current,
                    "{signal} on {target}: {card:#?}"
                );
                assert!(
                    !works
                        || caps
                            .formats
                            .iter()
                            .filter(|format| format.bytes_per_pixel() <= 4)
                            .all(commits)
                );
                let reason = solver.why_unlisted(&network, ListKind::Cofunctional, target, &signal);
                assert_eq!(reason.map(assert_sound).is_none(), set.contains(&signal));
            }
        }
        !binding.is_empty()
    });
}

#[test]
fn a_static_list_has_what_works_alone() {
    check(500, 4, |dice, oracle, solver| {
        let card = Card {
            pinned: Set::EMPTY,
            ..Card::random(dice, oracle)
        };
        let network = card.commit(solver, ListKind::Static).unwrap();
        for target in solver.connected().iter() {
            let mut alone = oracle.offered(target);
            alone.retain(|&signal| oracle.lights(&[(target, signal)]));
            assert_eq!(set_of(&network, target), alone);
        }
        !card.heads.is_empty()
    });
}

#[test]
fn a_legacy_call_switches_off_the_fewest_heads() {
    check(2000, 7, |dice, oracle, solver| {
        let mut heads = random::crtcs(dice, oracle.caps, oracle.monitors);
        heads.retain(|head| oracle.supports(std::slice::from_ref(head)));
        let spare: Set<SourceId> = heads
            .iter()
            .skip(1)
            .map(|head| head.source)
            .filter(|_| !dice.one_in(4))
            .collect();
        let works = |dropped: &Set<SourceId>| {
            oracle.supports(&without(&heads, |p| !dropped.contains(p.source)))
        };
        let subsets = (0..=spare.bits())
            .map(Set::from_bits)
            .filter(|&set| (set - spare).is_empty());
        let fewest = subsets.filter(works).map(Set::len).min();
        let dropped = solver.fewest_to_drop(&build(&heads), spare);
        assert_eq!(dropped.map(Set::len), fewest);
        assert!(dropped.iter().all(works));
        fewest > Some(0)
    });
}

#[test]
fn the_preferred_modes_can_be_set_one_at_a_time_in_any_order() {
    check(3000, 5, |dice, oracle, _| {
        let (caps, card) = (oracle.caps, Card::random(dice, oracle));
        let monitors = card.monitors(oracle);
        let budget = dice.pick(&[0, usize::MAX]);
        let solver = Solver {
            budget,
            ..Solver::new(caps, &monitors)
        };
        let network = card.commit(&solver, ListKind::Cofunctional).unwrap();
        let preferred = solver
            .preferred(&network, ListKind::Cofunctional, &solver.ideal().unwrap())
            .unwrap()
            .signals;
        assert!(crate::monitors::tiles_agree(&monitors, &preferred));

        // Each head that is not a clone keeps its source, and the others get free ones.
        let mut heads = card.binding();
        let own = |target| {
            heads
                .iter()
                .find(|h| h.paths.len() == 1 && h.paths[0].0.target == target)
        };
        let lit = |target| {
            heads
                .iter()
                .flat_map(|h| &h.paths)
                .any(|p| p.0.target == target)
        };
        let moves = TargetId::all()
            .zip(preferred)
            .filter_map(|(target, mode)| Some((target, mode?)));
        let moves =
            moves.filter(|&(target, mode)| !lit(target) || network.mode(target) != Some(mode));
        let mut moves: Vec<_> = moves
            .map(|(t, mode)| (t, mode, own(t).map(|h| h.source)))
            .collect();
        let used: Set<SourceId> = heads.iter().map(|head| head.source).collect();
        let free = |&(target, _, own): &(TargetId, Signal, Option<SourceId>)| match own {
            Some(source) => vec![source],
            None => (caps.reach(target) - used).iter().collect(),
        };
        dice.shuffle(&mut moves);
        let mut routes = None;
        crate::oracle::product(&Vec::from_iter(moves.iter().map(free)), &mut |sources| {
            if Set::of(sources).len() == sources.len() {
                routes = Some(sources.to_vec());
            }
        });

        for (&(target, mode, _), source) in moves.iter().zip(routes.expect("too few sources")) {
            assert!(set_of(&network, target).contains(&mode));
            let old = network
                .path(target)
                .copied()
                .unwrap_or(Path::new(SourceId(0), target));
            let path = Path {
                bpc: old.bpc,
                best_bpc: old.best_bpc,
                colour: old.colour,
                ..Path::new(source, target)
            };
            heads = without(&heads, |path| path.target != target);
            heads.push(desktop(caps, path, mode, Format::Xrgb8888));
            assert!(oracle.supports(&heads), "{mode} on {target}: {card:#?}");
        }
        moves.len() > 1 && !used.is_empty()
    });
}
