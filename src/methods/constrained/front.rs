//! The portfolios that no other beats on both the objective and a metric's mean.

use super::descent::{descend, restart};
use super::pool::{Aim, Pool};
use super::race::{Entrant, Heats, SAFE_MARGIN};
use super::{CALIBRATIONS, DESCENT, POLISH, Task};
use crate::error::Result;
use crate::methods::Status;
use crate::methods::scores::is_tie;
use crate::problem::Portfolio;

/// The objective and the metric come before the requirements.
const COMPARED: usize = 2;
/// How many gaps between neighbours on the front are searched.
const GAPS_SEARCHED: usize = 12;
/// How often the screened portfolios that seem to be on the front are measured.
const GLEANINGS: usize = 3;
/// The standard errors by which a portfolio must be beaten on both to be out.
const BEATEN: f64 = 1.5;

/// At most `most` portfolios, from the best objective to the best metric. All share one pool, so
/// that what is measured on the way to one point serves the others. `start` has the best objective.
pub fn front(task: &Task, start: &Portfolio, most: usize) -> Result<(Vec<Portfolio>, Status)> {
    let mut found = vec![start.clone()];
    let status = task.ending(trace(task, start, most, &mut found))?;
    Ok((found, status))
}

fn trace(
    task: &Task,
    start: &Portfolio,
    most: usize,
    found: &mut Vec<Portfolio>,
) -> Result<Status> {
    task.prepare(start)?;
    let (mut heats, status);
    if let Some(portfolios) = task.listed() {
        heats = Heats::of_all(task);
        heats.last_count = task.sample_size(16 * POLISH);
        status = if task.is_certain() { Status::Optimal } else { Status::Converged };
        sift(&mut heats, portfolios, most, found)?;
    } else {
        let mut pool = Pool::new(task, task.sample_size(DESCENT), 0);
        let mut aim = Aim::requirements(task, COMPARED);
        if task.criteria.len() > COMPARED {
            aim = aim.tightened(&pool.margins(start, CALIBRATIONS[1])?);
        }
        let result = explore(&mut pool, &aim, start);
        let all = pool.ranked(&aim).into_iter().filter(|(_, scores)| aim.is_met(scores));
        let mut rest: Vec<_> = all.collect();
        let mut portfolios = vec![start.clone()];
        // Those just behind the front may be on it for other outcomes.
        for layer in 0..3 {
            let layer_front = unbeaten(&rest, |(_, scores)| scores);
            rest.retain(|entry| !layer_front.contains(entry));
            let spaced =
                thinned(layer_front, if layer == 0 { 2 * most } else { most / 2 }, |e| e.1);
            portfolios.extend(spaced.into_iter().map(|(portfolio, _)| portfolio.clone()));
            if layer == 0 {
                *found =
                    portfolios.iter().step_by(portfolios.len().div_ceil(most)).cloned().collect();
            }
        }
        result?;
        heats = Heats::of_finalists(task, 0.0);
        (heats.last_count, status) = (heats.count, Status::Converged);
        sift(&mut heats, portfolios, most, found)?;
    }
    Ok(status)
}

/// Finds the front's other end, and then searches the widest gaps between the points so far.
fn explore(pool: &mut Pool, aim: &Aim, start: &Portfolio) -> Result<()> {
    let other_end = Aim { minimised: 1, ..aim.clone() };
    descend(pool, &other_end, start, false)?;
    let is_stuck = is_tie(pool.scores(start)?[1], pool.ranked(&other_end)[0].1[1]);
    restart(pool, &other_end, is_stuck)?;
    let mut searched: Vec<f64> = vec![];
    for done in 0..GAPS_SEARCHED {
        pool.task.meter.control.report((done + 1) as f64 / (GAPS_SEARCHED + 2) as f64);
        let met: Vec<_> = pool.ranked(aim).into_iter().filter(|(_, s)| aim.is_met(s)).collect();
        let points = unbeaten(&met, |(_, scores)| scores);
        let (Some(first), Some(last)) = (points.first(), points.last()) else { break };
        let mut levels: Vec<f64> =
            [first.1[1], last.1[1]].into_iter().chain(searched.clone()).collect();
        levels.sort_by(f64::total_cmp);
        let widest = levels.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
        let Some(&[low, high]) = widest.filter(|_| !pool.task.is_late()) else { break };
        let mut level = aim.clone();
        level.limits[1] = (low + high) / 2.0;
        searched.push(level.limits[1]);
        let nearest = pool.ranked(&level)[0].0.clone();
        descend(pool, &level, &nearest, true)?;
    }
    // Of all that the descents screened and passed over, some may be on the front elsewhere.
    for _ in 0..GLEANINGS {
        let met: Vec<_> = pool.hopefuls(aim).into_iter().filter(|(_, s)| aim.is_met(s)).collect();
        let points = unbeaten(&met, |(_, scores)| scores).into_iter().map(|(p, _)| p.clone());
        let new: Vec<Portfolio> = points.filter(|p| !pool.is_measured(p)).collect();
        if new.is_empty() || pool.task.is_late() {
            break;
        }
        pool.measure(&new)?;
    }
    Ok(())
}

/// Races the portfolios, and keeps in `found` those that nothing has clearly beaten.
fn sift(
    heats: &mut Heats,
    mut portfolios: Vec<Portfolio>,
    most: usize,
    found: &mut Vec<Portfolio>,
) -> Result<()> {
    loop {
        let mut entrants = heats.run(&portfolios, COMPARED)?;
        entrants.retain(|entrant| entrant.excess(COMPARED, -SAFE_MARGIN) == 0.0);
        let safe: Vec<&Entrant> =
            entrants.iter().filter(|e| e.excess(COMPARED, SAFE_MARGIN) == 0.0).collect();
        let leaders = unbeaten(&safe, |entrant| &entrant.scores);
        let mut behind: Vec<(f64, &Entrant)> = entrants
            .iter()
            .filter(|e| !leaders.iter().any(|leader| leader.portfolio == e.portfolio))
            .map(|e| (leaders.iter().map(|l| lead(l, e)).fold(f64::NEG_INFINITY, f64::max), e))
            .filter(|&(lead, _)| lead < BEATEN)
            .collect();
        behind.sort_by(|a, b| a.0.total_cmp(&b.0));

        let room = heats.advance();
        let spaced = thinned(leaders, if room.is_some() { 2 * most } else { most }, |e| &e.scores);
        // The estimates settle the last close calls.
        let spare = room
            .map_or(most.min(spaced.len() * 5 / 4 + 2), |room| room.max(most))
            .saturating_sub(spaced.len());
        let kept = spaced.into_iter().chain(behind.into_iter().take(spare).map(|(_, e)| e));
        portfolios = kept.map(|entrant| entrant.portfolio.clone()).collect();
        *found = portfolios.iter().take(most).cloned().collect();
        if room.is_none()
            || portfolios.is_empty()
            || heats.task.affordable(portfolios.len(), heats.count) < portfolios.len()
        {
            return Ok(());
        }
    }
}

/// By how many standard errors `one` beats `other` on both. A tie on one leaves it to the other.
fn lead(one: &Entrant, other: &Entrant) -> f64 {
    let leads = (0..COMPARED).filter(|&n| !is_tie(one.scores[n], other.scores[n]));
    leads
        .map(|n| (other.scores[n] - one.scores[n]) / one.stderrs[n].hypot(other.stderrs[n]))
        .fold(f64::INFINITY, f64::min)
}

/// Of entries in order of the objective, those with a better metric than all before them.
fn unbeaten<T: Copy>(entries: &[T], scores: impl Fn(&T) -> &[f64]) -> Vec<T> {
    let mut kept: Vec<T> = vec![];
    for entry in entries {
        let (own, last) = (scores(entry), kept.last().map(&scores));
        match last {
            Some(last) if own[1] >= last[1] || is_tie(own[1], last[1]) => {}
            Some(last) if is_tie(own[0], last[0]) => {
                *kept.last_mut().expect("there is one") = *entry
            }
            _ => kept.push(*entry),
        }
    }
    kept
}

/// Thins a front out to `most` points, each time dropping the one that alone beats the least area.
fn thinned<T>(mut points: Vec<T>, most: usize, scores: impl Fn(&T) -> &[f64]) -> Vec<T> {
    while points.len() > most.max(2) {
        let area = |n: usize| {
            let [before, own, after] = [n - 1, n, n + 1].map(|n| scores(&points[n]));
            (after[0] - own[0]) * (before[1] - own[1])
        };
        let least = (1..points.len() - 1).min_by(|&a, &b| area(a).total_cmp(&area(b)));
        points.remove(least.expect("there are three"));
    }
    points
}
