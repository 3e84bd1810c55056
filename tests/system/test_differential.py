"""anamed and Unbound give the same rcode, AD bit and answer in random hierarchies.

DIFFERENTIAL_SEEDS=1-20 asks 500 questions for each of those seeds, in place of the short run.
"""

import os
from collections import Counter
from dataclasses import dataclass, field

import pytest

from tests.lab import Daemon, Lab, Unbound
from tests.lab.random_hierarchy import RandomHierarchy, below
from tests.lab.zone import ancestors

FIRST, _, LAST = os.environ.get("DIFFERENTIAL_SEEDS", "").partition("-")
SEEDS, COUNT = (range(int(FIRST), int(LAST or FIRST) + 1), 500) if FIRST else ((1, 3, 7), 100)
BATCH = 50  # Questions between two empty caches.
UNEXPLAINED = "unexplained:"
SIGNATURES_MISSING, SYNTHESIZED = 10, 29  # Extended DNS Errors.
# Unbound then says only what authorities told it about the very question.
UNBOUND_SETTINGS = ["aggressive-nsec: no", "harden-below-nxdomain: no", "qname-minimisation: no"]


@dataclass
class Opinion:
    rcode: str
    secure: bool
    answer: set
    ede: set = field(default_factory=set, compare=False)
    why: str = field(default="", compare=False)


def opinion(resolver, name, rdtype, **options):
    reply = resolver.ask(name, rdtype, **options)
    records = (line.split(None, 4) for rrset in reply.message.answer
               for line in rrset.to_text().splitlines())
    answer = {(owner, rdtype, data) for owner, _, _, rdtype, data in records}
    return Opinion(reply.rcode, reply.secure, answer, reply.ede, reply.ede_text)


@dataclass
class Difference:
    """Each method in RULES explains one kind, and takes no more than that."""

    hierarchy: RandomHierarchy
    unbound: Unbound
    name: str
    rdtype: str
    ours: Opinion
    theirs: Opinion

    def chain(self, answer=None):
        """The names that the aliases lead through, by default in our answer."""
        aliases = {owner: data for owner, rdtype, data in answer or self.ours.answer
                   if rdtype == "CNAME"}
        names = [self.name]
        while names[-1] in aliases:
            names.append(aliases.pop(names[-1]))
        return names

    def dname_above(self, name):
        """The owner of the DNAME in our answer that redirects the name, if any."""
        return next((owner for owner, rdtype, _ in self.ours.answer
                     if rdtype == "DNAME" and owner in ancestors(name)[1:]), None)

    def unsigned_cname_of_a_dname(self):
        """RFC 6672 §5.3.1: the CNAME is never signed. Unbound wants it to be if the question is for
        a DNAME, or if one DNAME applies twice (§2.2)."""
        owners = [owner for owner in map(self.dname_above, self.chain()) if owner]
        return (self.theirs.rcode == "SERVFAIL" and owners
                and (self.rdtype == "DNAME" or len(set(owners)) < len(owners)))

    def cname_asked_below_a_dname(self):
        """RFC 6672 §3.4.1, step 4A: the CNAME answers the question. Unbound goes on from there."""
        return (self.rdtype == "CNAME" and self.ours.rcode == "NOERROR"
                and sorted(rdtype for _, rdtype, _ in self.ours.answer) == ["CNAME", "DNAME"]
                and (self.theirs.rcode == "SERVFAIL" or self.ours.answer <= self.theirs.answer))

    def dname_to_itself(self):
        """RFC 1034 §3.6.2: a loop is an error. Unbound gives the loop as the answer."""
        return self.ours.rcode == "SERVFAIL" and any(
            rdtype == "CNAME" and owner == data for owner, rdtype, data in self.theirs.answer)

    def empty_wildcard(self):
        """RFC 4592 §2.2.1, §3.3.1: a wildcard that is an empty non-terminal gives NODATA. Unbound
        refuses the NSEC proof or, for DS, makes NXDOMAIN of it."""
        name = self.chain()[-1]
        signing = self.hierarchy.zone_of(name).signing
        return (self.ours.rcode == "NOERROR" and signing and not signing.nsec3
                and self.theirs.rcode in ("SERVFAIL", "NXDOMAIN" * (self.rdtype == "DS"))
                and self.hierarchy.is_empty_non_terminal(self.hierarchy.wildcard_for(name)))

    def denial_after_an_alias(self):
        """RFC 4035 §5.3.4, §5.4: each link has its own proof. Unbound accepts each when asked for
        it, but not always both together."""
        *aliases, last = self.chain()
        if self.theirs.rcode != "SERVFAIL" or not aliases:
            return False
        links = [opinion(self.unbound, owner, "DNAME") if (owner := self.dname_above(name))
                 else opinion(self.unbound, name, "CNAME") for name in aliases]
        synthesized = {record for record in self.ours.answer if self.dname_above(record[0])}
        end = opinion(self.unbound, last, self.rdtype)
        return not end.answer and self.ours == Opinion(
            end.rcode, all(link.secure for link in [*links, end]),
            synthesized.union(*(link.answer for link in links)))

    def proof_from_the_cache(self):
        """RFC 8198 §5: validated records of earlier replies prove what this reply would not."""
        name = self.chain()[-1]
        exists = self.hierarchy.exists(self.hierarchy.wildcard_for(name) or name)
        return (SYNTHESIZED in self.ours.ede and self.theirs.rcode == "SERVFAIL"
                and self.ours.rcode == ("NOERROR" if exists else "NXDOMAIN"))

    def no_proof_between_cuts(self):
        """RFC 4035 §5.2: the chain of trust needs only the DS at each cut, or its denial. Unbound
        also wants DS denied at each name in between, and fails where the parent cannot do that."""
        apexes = self.hierarchy.apexes
        between = {above for name in self.chain()
                   for above in ancestors(self.hierarchy.zone_of(name).name) if above not in apexes}
        if self.theirs.rcode != "SERVFAIL" or all(
                opinion(self.unbound, name, "DS").rcode != "SERVFAIL" for name in between):
            return False
        unchecked = opinion(self.unbound, self.name, self.rdtype, flags="RD CD")
        return (self.ours.rcode, self.ours.answer) == (unchecked.rcode, unchecked.answer)

    def bogus_denial_after_an_insecure_alias(self):
        """RFC 6672 §5.3.3: one bogus step makes the chain bogus. Unbound finds that step bogus when
        asked for it, but does not check a denial once the chain is insecure."""
        *aliases, last = self.chain(self.theirs.answer)
        return (self.ours.rcode == "SERVFAIL" and aliases and not self.theirs.secure
                and all(rdtype in ("CNAME", "DNAME") for _, rdtype, _ in self.theirs.answer)
                and opinion(self.unbound, last, self.rdtype).rcode == "SERVFAIL")

    def ds_opted_out_beside_a_wildcard(self):
        """RFC 5155 §8.6: the closest encloser and Opt-Out deny a DS. Unbound also looks at the
        wildcard's NSEC3 record, if that happens to be in the reply."""
        name = self.chain()[-1]
        if self.rdtype != "DS" or name not in self.hierarchy.apexes[1:]:
            return False
        child, parent = map(self.hierarchy.zone_of, ancestors(name)[:2])
        nsec3 = parent.signing and parent.signing.nsec3
        return (self.theirs.rcode == "SERVFAIL" and self.ours.rcode == "NOERROR"
                and not self.ours.secure and not child.signing and nsec3 and nsec3.opt_out
                and any(below(above, "*") in self.hierarchy.owners[parent.name]
                        for above in ancestors(name)[1:]))

    def unsigned_wildcard_alias_under_opt_out(self):
        """RFC 4035 §4.3, §5.2: data that should be signed is bogus unless a DS is denied above it.
        Here DS gets the same unsigned CNAME, and Unbound makes do with the Opt-Out range."""
        hierarchy = self.hierarchy
        nsec3 = hierarchy.zone_of(hierarchy.faulty).signing.nsec3
        return (hierarchy.fault == "unsigned CNAME" and nsec3 and nsec3.opt_out
                and SIGNATURES_MISSING in self.ours.ede and not self.theirs.secure
                and any(rdtype == "CNAME" and hierarchy.wildcard_for(owner)
                        and hierarchy.zone_of(owner).name == hierarchy.faulty
                        for owner, rdtype, _ in self.theirs.answer))

    RULES = [unsigned_cname_of_a_dname, cname_asked_below_a_dname, dname_to_itself, empty_wildcard,
             denial_after_an_alias, proof_from_the_cache, no_proof_between_cuts,
             bogus_denial_after_an_insecure_alias, ds_opted_out_beside_a_wildcard,
             unsigned_wildcard_alias_under_opt_out]


def outcome(hierarchy, daemon, unbound, question):
    ours, theirs = opinion(daemon, *question), opinion(unbound, *question)
    if ours == theirs:
        return f"same {ours.rcode}{' with AD' * ours.secure}"
    difference = Difference(hierarchy, unbound, *question, ours, theirs)
    return next((rule.__name__ for rule in Difference.RULES if rule(difference)),
                f"{UNEXPLAINED} {question}, with {hierarchy.fault} in {hierarchy.faulty}\n"
                f"  anamed:  {ours}\n  Unbound: {theirs}")


def count_outcomes(seed, count):
    """Asks each batch of resolvers that have just started, and then again."""
    hierarchy, outcomes = RandomHierarchy(seed), Counter()
    with Lab(hierarchy.zones, port=53) as lab:
        for _ in range(count // BATCH):
            questions = hierarchy.questions(BATCH)
            with Daemon(lab) as daemon, Unbound(lab, UNBOUND_SETTINGS) as unbound:
                outcomes.update(outcome(hierarchy, daemon, unbound, question)
                                for question in [*questions, *reversed(questions)])
    return outcomes


@pytest.mark.parametrize("seed", SEEDS)
def test_unbound_has_the_same_opinion(isolate, seed):
    outcomes = isolate(count_outcomes, seed, COUNT)
    print("".join(f"{number:5} {kind}\n" for kind, number in sorted(outcomes.items())))
    assert not [kind for kind in outcomes if kind.startswith(UNEXPLAINED)]
    assert outcomes["same NOERROR with AD"]
