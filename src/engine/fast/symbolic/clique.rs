//! Draws that are only compared with each other, counted as a set of different values.
//!
//! "These k draws all differ" is k²/2 facts, and the counter's work grows faster still. A *clique* says it at once. If a
//! new draw from n values is sought among k members, it is found with chance k/n, *whichever values the members have*.
//! So the outcome says nothing about them: the new draw becomes a *guest*, which can be dropped with no trace once it is
//! dead, or one more member. After 100 birthdays, all that is left to tell worlds apart is how many days are taken.
//!
//! Members may also be tested against bounds, which gives each a *domain*. The chance of being found is still constant
//! if each member's domain lies inside the guest's or outside it. The members have `∏ (|domain| − taken)` ways to
//! differ if any two domains are nested or disjoint, where the smaller ones are taken first.
//!
//! `to_nat(x) % n` is uniform within each of two domains: the remainders below `p % n`, which have one more preimage,
//! and the others. So such a draw is first split on its domain, and is then like any other.
//!
//! Any other test that touches a clique *dissolves* it into plain facts, for the counter.

use std::rc::Rc;

use super::decide::as_quantity;
use super::{Knowledge, Need, Path, Solver, Stop, fork};
use crate::base::collections::{HashMap, IndexMap};
use crate::count::{Fact, Members, Normal, Pair, Subject, Test, Window};
use crate::engine::ending::Restart;
use crate::engine::symbolic::View;
use crate::engine::tuning::Shortcut;
use crate::engine::value::Value;
use crate::number::{Rational, Symbol};

/// Its symbols are independent of all others, and the only facts about them are bounds on the values compared.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Clique {
    /// Sorted. Their values all differ.
    members: Vec<Symbol>,
    /// Sorted.
    guests: Vec<Guest>,
    /// What the symbols are reduced by before they are compared.
    modulus: Option<Rational>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Guest {
    symbol: Symbol,
    /// The members that it has been sought among, sorted.
    hosts: Vec<Symbol>,
    is_found: bool,
}

/// A value that is one draw, perhaps reduced, plus a constant.
#[derive(PartialEq)]
struct Term<'a> {
    modulus: Option<&'a Rational>,
    offset: Option<&'a Rational>,
    size: &'a Rational,
    /// An element and a draw from a range of the field's size cannot be told apart by the same kind of fact.
    is_element: bool,
    level: u32,
}

/// The values that lie in, or not in, each of some windows.
type Domain = Vec<(Window, bool)>;

fn is_subset(few: &[Symbol], many: &[Symbol]) -> bool {
    few.iter().all(|symbol| many.binary_search(symbol).is_ok())
}

impl Clique {
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + '_ {
        self.members.iter().copied().chain(self.guests.iter().map(|guest| guest.symbol))
    }

    pub fn has_member(&self, symbol: Symbol) -> bool {
        self.members.binary_search(&symbol).is_ok()
    }

    fn guest(&self, symbol: Symbol) -> Option<&Guest> {
        self.guests.iter().find(|guest| guest.symbol == symbol)
    }

    pub fn has(&self, symbol: Symbol) -> bool {
        self.has_member(symbol) || self.guest(symbol).is_some()
    }

    pub fn rename(&mut self, new_name: &impl Fn(Symbol) -> Symbol) {
        let rename_all = |symbols: &mut Vec<Symbol>| {
            symbols.iter_mut().for_each(|symbol| *symbol = new_name(*symbol));
            symbols.sort_unstable();
        };
        rename_all(&mut self.members);
        for guest in &mut self.guests {
            guest.symbol = new_name(guest.symbol);
            rename_all(&mut guest.hosts);
        }
        self.guests.sort();
    }

    /// The clique with this in the place of what it knew of the guest.
    fn with(&self, guest: Guest) -> Self {
        let mut clique = self.clone();
        clique.guests.retain(|other| other.symbol != guest.symbol);
        if !guest.is_found && guest.hosts.len() == clique.members.len() {
            clique.members.insert(clique.members.partition_point(|member| *member < guest.symbol), guest.symbol);
        } else {
            clique.guests.insert(clique.guests.partition_point(|other| *other < guest), guest);
        }
        clique
    }

    /// Whether the symbol is known to be among these members, or not to be.
    fn knows(&self, sought: Symbol, hosts: &[Symbol]) -> Option<bool> {
        let Some(guest) = self.guest(sought) else { return self.has_member(sought).then_some(false) };
        match guest.is_found {
            true if is_subset(&guest.hosts, hosts) => Some(true),
            true => hosts.iter().all(|host| guest.hosts.binary_search(host).is_err()).then_some(false),
            false => is_subset(hosts, &guest.hosts).then_some(false),
        }
    }
}

/// The domains of the symbols that one clique compares, or may come to.
struct Domains {
    size: Rational,
    bounded: HashMap<Symbol, Domain>,
}

impl Domains {
    fn of(&self, symbol: Symbol) -> &[(Window, bool)] {
        self.bounded.get(&symbol).map_or(&[], Vec::as_slice)
    }

    /// How many values lie in both. `None` if their moduli are too many to combine.
    fn overlap(&self, one: &[(Window, bool)], other: &[(Window, bool)]) -> Option<Rational> {
        Some(Members::new(&self.size, one.iter().chain(other).map(|(window, inside)| (window, *inside)))?.count())
    }

    /// Each domain, with how many of the symbols have it.
    fn census(&self, symbols: &[Symbol]) -> IndexMap<&[(Window, bool)], usize> {
        let mut census = IndexMap::default();
        symbols.iter().for_each(|symbol| *census.entry(self.of(*symbol)).or_default() += 1);
        census
    }

    /// How many of the symbols lie inside the domain, if all the others lie outside it.
    fn inside(&self, symbols: &[Symbol], domain: &[(Window, bool)]) -> Option<usize> {
        let mut total = 0;
        for (own, count) in self.census(symbols) {
            let shared = self.overlap(own, domain)?;
            if !shared.is_zero() {
                total += (shared == self.overlap(own, &[])?).then_some(count)?;
            }
        }
        Some(total)
    }

    /// In how many ways the members can all differ, if any two domains are nested or disjoint.
    fn ways_to_differ(&self, members: &[Symbol]) -> Option<Rational> {
        let sized =
            self.census(members).into_iter().map(|(domain, count)| Some((self.overlap(domain, &[])?, domain, count)));
        let mut classes: Vec<_> = sized.collect::<Option<_>>()?;
        classes.sort_by(|left, right| left.0.cmp(&right.0));
        let mut ways = Rational::ONE;
        for (position, (size, domain, count)) in classes.iter().enumerate() {
            let mut taken = 0;
            for (smaller_size, smaller, smaller_count) in &classes[..position] {
                let shared = self.overlap(smaller, domain)?;
                if !shared.is_zero() {
                    taken += (shared == *smaller_size).then_some(smaller_count)?;
                }
            }
            for earlier in taken..taken + count {
                ways = &ways * &(size - &earlier.into()).max(Rational::ZERO);
            }
        }
        Some(ways)
    }
}

impl Solver {
    /// Whether `sought` equals one of the entries, if all are draws that a clique can take. Entries whose value is
    /// known are left for the caller, in `others`.
    pub(super) fn is_among<'a>(
        &self,
        sought: &Value,
        entries: &'a [Value],
        others: &mut Vec<&'a Value>,
    ) -> Result<Option<bool>, Stop> {
        let is_allowed =
            |(_, term): &(Symbol, Term)| self.context.tuning.allows(Shortcut::Cliques) && !self.is_plain(term.level);
        let Some((symbol, term)) = self.term(sought).filter(is_allowed) else { return Ok(None) };
        let mut hosts = Vec::with_capacity(entries.len());
        for entry in entries {
            match self.term(entry) {
                Some((host, own)) if own == term => hosts.push(host),
                _ => others.push(entry),
            }
        }
        hosts.sort_unstable();
        hosts.dedup();
        if hosts.is_empty() || hosts.binary_search(&symbol).is_ok() {
            return Ok((!hosts.is_empty()).then_some(true));
        }
        self.look();
        // Equality is symmetric, and it is the member that has to be the host.
        let cliques = self.paths[term.level as usize].cliques();
        match hosts[..] {
            [host] if cliques.iter().any(|clique| clique.has_member(symbol)) => self.seek(host, vec![symbol], &term),
            _ => self.seek(symbol, hosts, &term),
        }
    }

    fn term<'a>(&'a self, value: &'a Value) -> Option<(Symbol, Term<'a>)> {
        let Value::Symbolic(leaf) = value else { return None };
        let (symbol, quantity) = match leaf.view() {
            View::Field(polynomial) => (self.bare_symbol(&Subject::Field(polynomial.clone()))?, None),
            View::Num(quantity) => (self.bare_symbol(&quantity.subject)?, as_quantity(value)),
        };
        let modulus = quantity.and_then(|quantity| quantity.modulus.as_ref());
        let is_fit = quantity.is_none_or(|quantity| quantity.shift.is_zero() && quantity.divisor.is_one())
            && (modulus.is_none() || self.has_remainder_cliques)
            && self.known(symbol).is_none();
        let offset = quantity.map(|quantity| &quantity.offset);
        let is_element = quantity.is_none_or(|quantity| matches!(quantity.subject, Subject::Field(_)));
        let (size, level) = (self.counter.size_of(symbol), self.level_of(symbol));
        is_fit.then_some((symbol, Term { modulus, offset, size, is_element, level }))
    }

    fn bare_symbol(&self, subject: &Subject) -> Option<Symbol> {
        match subject {
            Subject::Range(symbol) => Some(*symbol),
            Subject::Field(polynomial) => {
                let ring = &self.counter.ring;
                let symbol = *ring.symbols(polynomial).first().filter(|_| polynomial.term_count() == 1)?;
                (ring.variable(symbol) == *polynomial).then_some(symbol)
            }
        }
    }

    fn seek(&self, sought: Symbol, hosts: Vec<Symbol>, term: &Term) -> Result<Option<bool>, Stop> {
        let path = &self.paths[term.level as usize];
        let position = path.cliques().iter().position(|clique| clique.has_member(hosts[0]));
        let founded = Clique { members: vec![hosts[0]], guests: Vec::new(), modulus: term.modulus.cloned() };
        let clique = position.map_or(&founded, |position| &path.cliques()[position]);
        if clique.modulus.as_ref() != term.modulus || !is_subset(&hosts, &clique.members) {
            return Ok(None);
        }
        if let Some(truth) = clique.knows(sought, &hosts) {
            return Ok(Some(truth));
        }
        let missed = match clique.guest(sought) {
            Some(guest) if guest.is_found => return Ok(None),
            guest => guest.map_or(&[][..], |guest| &guest.hosts),
        };
        let newcomers = [position.is_none().then_some(hosts[0]), missed.is_empty().then_some(sought)];
        let newcomers: Vec<Symbol> = newcomers.into_iter().flatten().collect();
        if !self.may_join(path, &newcomers, term.modulus)? {
            return Ok(None);
        }
        newcomers.iter().try_for_each(|newcomer| self.split_by_weight(*newcomer, term))?;

        self.context.watch.spend(4 * (clique.members.len() + path.facts().len()))?;
        let domains = self.domains(path.facts(), clique);
        let untried: Vec<Symbol> = hosts.into_iter().filter(|host| missed.binary_search(host).is_err()).collect();
        let Some(share) = chance_of_meeting(&domains, sought, &untried, missed) else { return Ok(None) };
        let mut all_hosts = [missed, &untried].concat();
        all_hosts.sort_unstable();
        let found = clique.with(Guest { symbol: sought, hosts: untried, is_found: true });
        let not_found = clique.with(Guest { symbol: sought, hosts: all_hosts, is_found: false });
        self.context.tuning.count(Shortcut::Cliques, 1);
        fork(
            term.level,
            Need::Clique { position, outcomes: [(found, share.clone()), (not_found, &Rational::ONE - &share)] },
        )
    }

    /// Whether all that the path knows about the newcomers is bounds on the values compared.
    fn may_join(&self, path: &Path, newcomers: &[Symbol], modulus: Option<&Rational>) -> Result<bool, Stop> {
        for (position, &newcomer) in newcomers.iter().enumerate() {
            self.enrol(newcomer);
            self.insist_on(path, newcomer)?;
            let is_own_bound = |fact: &&Fact| self.bound(fact, modulus).is_some_and(|(symbol, _)| symbol == newcomer);
            let others: Vec<Fact> = path.facts().iter().filter(|fact| !is_own_bound(fact)).cloned().collect();
            let tested = self.counter.relevant_symbols(&others)?;
            tested.iter().for_each(|symbol| self.enrol(*symbol));
            let is_taken = |symbol: Symbol| {
                tested.contains(&symbol)
                    || newcomers[..position].contains(&symbol)
                    || path.cliques().iter().any(|clique| clique.has(symbol))
            };
            let is_in_circle = self.counter.symbols.answer(newcomer).is_some()
                && (!self.is_stratified(newcomer) || tested.iter().any(|symbol| self.feeds_on_younger(*symbol)));
            if is_in_circle || self.namesake(newcomer, is_taken).is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Settles whether a remainder is one of those that have a preimage more.
    fn split_by_weight(&self, symbol: Symbol, term: &Term) -> Result<(), Stop> {
        let Some(heavy) = term.modulus.map(|modulus| term.size.remainder(modulus)).filter(|heavy| !heavy.is_zero())
        else {
            return Ok(());
        };
        let window = Window { modulus: term.modulus.cloned(), ..Window::up_to(&heavy - &Rational::ONE) };
        self.decide(Test::Within(self.counter.subject(symbol), Rc::new(window)).holding(true)).map(drop)
    }

    /// The fact as a bound on the value that a clique with this modulus compares.
    fn bound(&self, fact: &Fact, modulus: Option<&Rational>) -> Option<(Symbol, (Window, bool))> {
        let (symbol, window) = match (&fact.test, modulus) {
            (Test::Within(subject, window), None) => (self.bare_symbol(subject)?, (**window).clone()),
            (Test::Within(subject, window), _) if window.modulus.as_ref() == modulus && window.shift.is_zero() => {
                (self.bare_symbol(subject)?, Window::between(window.low.clone(), window.high.clone()))
            }
            (Test::Zero(polynomial), None) => {
                let &[symbol] = self.counter.ring.symbols(polynomial) else { return None };
                (symbol, Window::point(self.counter.ring.solve(polynomial, symbol)?.as_constant()?.to_rational()))
            }
            _ => return None,
        };
        Some((symbol, (window, fact.holds)))
    }

    fn domains(&self, facts: &[Fact], clique: &Clique) -> Domains {
        let mut bounded = HashMap::<Symbol, Domain>::default();
        for (symbol, bound) in facts.iter().filter_map(|fact| self.bound(fact, clique.modulus.as_ref())) {
            bounded.entry(symbol).or_default().push(bound);
        }
        let size = clique.modulus.as_ref().unwrap_or(self.counter.size_of(clique.members[0])).clone();
        Domains { size, bounded }
    }

    /// The chance of a bound on a member, if the clique can tell it.
    pub(super) fn share_in_clique(&self, path: &Path, fact: &Fact) -> Option<Rational> {
        let (clique, (symbol, bound)) = path.cliques().iter().find_map(|clique| {
            let bound = self.bound(fact, clique.modulus.as_ref()).filter(|(symbol, _)| clique.has_member(*symbol));
            Some((clique, bound?))
        })?;
        let mut domains = self.domains(path.facts(), clique);
        let before = domains.ways_to_differ(&clique.members)?;
        domains.bounded.entry(symbol).or_default().push(bound);
        Some(&domains.ways_to_differ(&clique.members)? / &before)
    }

    /// Turns one of the path's cliques into plain facts.
    pub(super) fn dissolve(&self, path: &mut Path, position: usize) -> Result<(), Stop> {
        let clique = path.knowledge_mut().cliques.remove(position);
        if clique.modulus.is_some() {
            // No fact can say that two remainders differ.
            return Err(Restart::RemainderClique.into());
        }
        let ring = &self.counter.ring;
        let different = |left: Symbol, right: Symbol| match self.counter.subject(left) {
            Subject::Range(_) => Test::Same(Pair { left, right, offset: Rational::ZERO }).holding(false),
            Subject::Field(own) => Fact::nonzero(ring.subtract(&own, &ring.variable(right))),
        };
        let mut facts = Vec::new();
        for (position, member) in clique.members.iter().enumerate() {
            self.context.watch.spend(16 * position)?;
            facts.extend(clique.members[..position].iter().map(|earlier| different(*member, *earlier)));
        }
        for Guest { symbol, hosts, is_found } in &clique.guests {
            facts.push(Test::All(hosts.iter().map(|host| different(*symbol, *host)).collect()).holding(!is_found));
        }
        for fact in facts {
            if let Normal::Open(fact) = self.with_known_values(path, fact).normalize(ring) {
                path.assume(fact, &self.counter);
            }
        }
        Ok(())
    }

    /// Takes out of the cliques the dead symbols that say nothing about the live ones.
    pub fn prune_cliques(&self, knowledge: &mut Knowledge, is_dead: impl Fn(Symbol) -> bool) {
        for clique in &mut knowledge.cliques {
            clique.guests.retain(|guest| !is_dead(guest.symbol));
            if clique.symbols().all(&is_dead) {
                clique.members.clear();
            }
            let is_host = |member: &Symbol| clique.guests.iter().any(|guest| guest.hosts.binary_search(member).is_ok());
            let mut idle: Vec<Symbol> =
                clique.members.iter().copied().filter(|member| is_dead(*member) && !is_host(member)).collect();
            if idle.is_empty() {
                continue;
            }
            // A member may go if it has the same number of values left whichever the others take.
            let domains = self.domains(&knowledge.facts, clique);
            let mut may_go = HashMap::default();
            idle.retain(|member| {
                let domain = domains.of(*member);
                *may_go.entry(domain).or_insert_with(|| domains.inside(&clique.members, domain).is_some())
            });
            clique.members.retain(|member| idle.binary_search(member).is_err());
        }
        knowledge.cliques.retain(|clique| clique.members.len() + clique.guests.len() > 1);
        knowledge.cliques.sort();
    }
}

/// The chance that `sought` equals one of `untried`, given that it is none of `missed`.
fn chance_of_meeting(domains: &Domains, sought: Symbol, untried: &[Symbol], missed: &[Symbol]) -> Option<Rational> {
    let domain = domains.of(sought);
    let left = &domains.overlap(domain, &[])? - &domains.inside(missed, domain)?.into();
    Some(&Rational::from(domains.inside(untried, domain)?) / &left)
}
