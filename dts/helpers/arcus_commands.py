"""Random Arcus commands, valid and malformed, whose replies do not depend on time or chance."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

_TREES = [f"t:b{i}" for i in range(8)]
_HEX_TREES = [f"t:h{i}" for i in range(4)]
_KEYS = {"lop": ["c:l0", "c:l1", "l2"], "sop": ["c:s0", "c:s1", "s2"],
         "mop": ["c:m0", "c:m1", "m" * 300], "bop": _TREES + _HEX_TREES}
_ALL_KEYS = [key for keys in _KEYS.values() for key in keys]
_OVERFLOWS: dict[str, list[str]] = {
    "lop": ["head_trim", "tail_trim"], "sop": [], "mop": [],
    "bop": ["smallest_trim", "largest_trim", "smallest_silent_trim", "largest_silent_trim"]}
_ATTRIBUTES = "type flags expiretime count maxcount overflowaction readable maxbkeyrange".split()
_VALUES = ["", "a", "7", "18446744073709551615", "two words", "\r\nEND\r\n", "\0\xff"]
_STRAY_WORDS = ("0 1 2 +3 -0 -1 -2 31 101 2001 100000 4294967296 18446744073709551616 x 1x "
                "0x 0x1 0x01 0x0102 0xzz 0x01,0x02 .. 1.. 1..2 0x01..2 EQ LT & ^ = a=1 create "
                "error head_trim unreadable drop delete getrim noreply unique asc").split()


@dataclass
class Command:
    line: str
    block: str | None = None

    def encode(self, suffix: str = "") -> bytes:
        block = "" if self.block is None else f"{self.block}\r\n"
        return f"{self.line}{suffix}\r\n{block}".encode("latin-1")


@dataclass
class Step:
    """What one connection sends."""

    data: bytes
    # If it refuses the line, the server takes the block for a command.
    has_doubtful_block: bool = False


class Generator:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._plain = False  # Values are harmless words, and nothing provokes an error.

    def _chance(self, probability: float) -> bool:
        return self._random.random() < probability

    def _pick(self, *choices: object) -> str:
        return str(self._random.choice(choices))

    def _maybe(self, probability: float, *choices: object) -> str:
        return f" {self._pick(*choices)}" if self._chance(probability) else ""

    def _key(self, family: str) -> str:
        if self._chance(0.04) and not self._plain:
            return self._pick("absent", "bad!:prefix")
        return self._pick(*_KEYS[family])

    def _read_key(self, family: str) -> str:
        return self._pick(*_ALL_KEYS) if self._chance(0.05) else self._key(family)

    def _value(self) -> str:
        if self._plain:
            return self._pick("a", "bb", "ccc")
        if self._chance(0.01):
            return "v" * int(self._pick(16382, 16383, 40000))
        return self._pick(*_VALUES)

    def _attributes(self, family: str) -> str:
        lifetime = 0 if self._chance(0.9) else self._pick(100000, -2)
        return (f"{self._pick(0, 7, 4294967295)} {lifetime} {self._pick(0, -1, 3, 4, 6, 60000)}"
                + self._maybe(0.6, "error", *_OVERFLOWS[family]) + self._maybe(0.05, "unreadable"))

    def _store(self, head: str, may_create: bool = True) -> Command:
        value = self._value()
        create = self._maybe(0.6 * may_create, f"create {self._attributes(head[:3])}")
        return Command(f"{head} {len(value)}{create}", value)

    def _span(self, low: int, high: int) -> str:
        return "..".join(str(self._random.randint(low, high)) for _ in range(1 + self._chance(0.8)))

    def _bkey(self, key: str) -> str:
        number = self._random.randint(0, 15)
        return f"0x{number:02x}{self._pick('', '', 'aB')}" if key in _HEX_TREES else str(number)

    def _eflag(self, length: int = 0) -> str:
        return "0x" + "".join(self._pick("00", "01", "0f")
                              for _ in range(length or self._random.randint(1, 2)))

    def _range(self, key: str) -> str:
        ends = ["0x00", "0xFF"] if key in _HEX_TREES else ["0", "18446744073709551615"]
        self._random.shuffle(ends)
        return self._pick(self._bkey(key), "..".join(ends), f"{self._bkey(key)}..{ends[0]}",
                          f"{self._bkey(key)}..{self._bkey(key)}")

    def _filter(self) -> str:
        length = self._random.randint(1, 2)
        comparison = self._pick("EQ", "NE", "LT", "LE", "GT", "GE")
        count = self._random.randint(1, 3) if comparison in ("EQ", "NE") else 1
        operation = self._maybe(0.4, f"{self._pick('&', '|', '^')} {self._eflag(length)}")
        values = ",".join(self._eflag(length) for _ in range(count))
        return self._maybe(0.3, f"{self._pick(0, 0, 1)}{operation} {comparison} {values}")

    def _list(self, head: str, names: list[str], tail: str) -> Command:
        block = self._pick(" ", " ", ",").join(names)
        return Command(f"{head} {len(block)} {len(names)}{tail}", block if names else None)

    def _fields(self, head: str, tail: str) -> Command:
        return self._list(head, self._random.sample("abcde", self._random.randint(0, 3)), tail)

    def _btree_write(self, key: str) -> Command:
        bkey = self._bkey(key if self._chance(0.98) else self._pick(*_KEYS["bop"]))
        if self._chance(0.7) or self._plain and self._chance(0.5):
            return self._store(f"bop {self._pick('insert', 'upsert')} {key} {bkey}"
                               + self._maybe(0.6, self._eflag()))
        if self._chance(0.4):
            change = f"{self._pick(0, 1)} {self._pick('&', '|', '^')} {self._eflag()}"
            head = f"bop update {key} {bkey}" + self._maybe(0.8, 0, self._eflag(), change)
            return self._store(head, False) if self._chance(0.6) else Command(f"{head} -1")
        if self._chance(0.5):
            return Command(f"bop {self._pick('incr', 'decr')} {key} {bkey} {self._pick(1, 9)}"
                           + self._maybe(0.5, 5, f"5 {self._eflag()}"))
        return Command(f"bop delete {key} {self._range(key)}{self._filter()}"
                       + self._maybe(0.8, 0, 1, 2) + self._maybe(0.3, "drop"))

    def _write(self, family: str, key: str) -> Command:
        """One that may be piped."""
        drop = self._maybe(0.3, "drop")
        if family == "bop":
            return self._btree_write(key)
        if family == "lop":
            if self._chance(0.8):
                return self._store(f"lop insert {key} {self._pick(0, -1, 2, -3)}")
            return Command(f"lop delete {key} {self._span(-4, 4)}{drop}")
        if family == "sop":
            verb = self._pick("insert", "insert", "delete", "exist")
            command = self._store(f"sop {verb} {key}", verb == "insert")
            return Command(command.line + drop * (verb == "delete"), command.block)
        verb = self._pick("insert", "insert", "upsert", "update", "delete")
        if verb == "delete":
            return self._fields(f"mop delete {key}", drop)
        return self._store(f"mop {verb} {key} {self._random.choice('abcd')}", verb != "update")

    def _btree_read(self, key: str, removal: str) -> Command:
        order = self._pick("asc", "desc")
        return Command(self._pick(
            f"bop get {key} {self._range(key)}{self._filter()}"
            + self._maybe(0.5, 2, "1 2", "2 0") + removal,
            f"bop count {key} {self._range(key)}{self._filter()}",
            f"bop position {key} {self._bkey(key)} {order}",
            f"bop pwg {key} {self._bkey(key)} {order}" + self._maybe(0.8, 0, 1, 100),
            f"bop gbp {key} {order} {self._span(0, 5)}"))

    def _read(self, family: str) -> Command:
        key, removal = self._read_key(family), self._maybe(0.15, "delete", "drop")
        if family == "bop":
            return self._btree_read(key, removal)
        if family == "mop":
            return self._fields(f"mop get {key}", removal)
        which = 0 if family == "sop" else self._span(-4, 4)
        return Command(f"{family} get {key} {which}{removal}")

    def _many_trees(self) -> Command:
        trees = _HEX_TREES if self._chance(0.2) else _TREES
        keys = self._random.sample(trees, self._random.randint(1, len(trees)))
        keys += self._random.sample(["absent", "gone"], self._random.randint(0, 2))
        keys += ["c:l0"] * self._chance(0.05)
        self._random.shuffle(keys)
        where = f" {self._range(trees[0])}"
        page = self._maybe(0.3, 0, 1, 4) + f" {self._pick(1, 3, 8, 50)}"
        if self._chance(0.3):
            return self._list("bop mget", keys + keys[:self._chance(0.2)],
                              where + self._filter() + page)
        # With a filter, the old form ends at a trim where the gateway cannot tell.
        if self._chance(0.2) and not self._plain:
            return self._list("bop smget", keys, where + page)
        return self._list("bop smget", keys,
                          f"{where}{self._filter()}{page} {self._pick('duplicate', 'unique')}")

    def _item(self) -> Command:
        key = self._pick(*_ALL_KEYS)
        if self._chance(0.5):
            # Of other items, the server reports these from memory that it has not set.
            known = _ATTRIBUTES + ["minbkey", "maxbkey", "trimmed"] * (key in _KEYS["bop"])
            names = self._random.choices(known, k=self._random.randint(0, 3))
            return Command(" ".join(["getattr", key, *names]))
        settings = [f"expiretime={self._pick(0, 100000)}", f"maxcount={self._pick(-1, 0, 2, 5)}",
                    "readable=on", f"maxbkeyrange={self._pick(0, 0, 8, '0x08')}",
                    "overflowaction=" + self._pick("error", "tail_trim", *_OVERFLOWS["bop"])]
        return Command(" ".join(["setattr", key, *self._random.choices(
            settings, k=self._random.randint(1, 3))]))

    def _family(self) -> str:
        return self._pick("lop", "sop", "mop", "bop", "bop", "bop", "bop")

    def _command(self) -> Command:
        family, kind = self._family(), self._random.random()
        if kind < 0.45:
            command = self._write(family, self._key(family))
            is_store = command.line.startswith(("bop insert", "bop upsert"))
            command.line += self._maybe(0.3 * is_store, "getrim") or self._maybe(0.1, "noreply")
            return command
        if kind < 0.68:
            return self._read(family)
        if kind < 0.86:
            return self._many_trees()
        if kind < 0.9:
            return Command(f"{family} create {self._key(family)} {self._attributes(family)}"
                           + self._maybe(0.1, "noreply"))
        return self._item()

    def _pipe(self) -> bytes:
        commands: list[Command] = []
        for _ in range(self._random.randint(1, 4)):
            family = self._family()
            key = self._key(family)
            commands += [self._write(family, key) for _ in range(self._random.randint(1, 4))]
        if self._chance(0.15):
            # After one error, the server forgets the pipe at a second that is in a line.
            commands = [each for each in commands if each.line.startswith(("lop", "sop"))
                        and "!" not in each.line and len(each.block or "") < 100]
            commands.insert(self._random.randint(0, len(commands)), Command("lop delete l2 x"))
        # Discarding a list of fields after an error, the server loses its place.
        commands = commands[:1] + [each for each in commands[1:]
                                   if not (each.line.startswith("mop delete") and each.block)]
        return b"".join(each.encode(" pipe") for each in commands[:-1]) + commands[-1].encode()

    def _mutated(self) -> Iterator[Step]:
        self._plain = True
        command = self._command()
        self._plain = False
        words = command.line.split()
        # A stray word may become a short lifetime, so such an item keeps its key and then goes.
        creates = "create" in words
        # The server does not survive a connection that ends within the keys of a bop mget.
        at = self._random.randint(3 if creates or "mget" in words else 1, len(words))
        words[at:at + self._chance(0.6)] = self._random.choices(
            _STRAY_WORDS, k=int(self._pick(0, 1, 1, 1, 2)))
        is_random = words[:2] == ["sop", "get"] and {"1", "2", "+3"} & set(words)
        is_old_form = words[1:2] == ["smget"] and words[-1] not in ("duplicate", "unique")
        if not is_random and not is_old_form:
            yield Step(Command(" ".join(words), command.block).encode(), command.block is not None)
        if creates:
            yield Step(f"delete {words[2]}\r\n".encode())

    def _long_pipe(self) -> bytes:
        commands = [Command(f"bop upsert p:{i // 150} {i} 1 create 0 0 0", "v")
                    for i in range(int(self._pick(499, 500, 501, 620)))]
        return (b"".join(each.encode(" pipe") for each in commands[:-1]) + commands[-1].encode()
                + b"bop count p:3 0..999\r\n")

    def _trimmed_trees(self) -> bytes:
        """Fills the trees past their size, which a merge is hardest to get right for."""
        commands = [Command("flush_prefix t")]
        for key in _TREES:
            create = f"create 1 0 {self._pick(2, 4)} {self._pick(*_OVERFLOWS['bop'][:3])}"
            commands += [Command(f"bop insert {key} {self._bkey(key)} {self._eflag()} 1 {create}",
                                 "v") for _ in range(5)]
        return b"".join(each.encode() for each in commands)

    def steps(self, count: int) -> Iterator[Step]:
        for number in range(1, count + 1):
            kind = self._random.random()
            if number % 250 == 0:
                yield Step(self._long_pipe())
                yield Step(f"flush_prefix {self._pick('c', 't', '<null>')}\r\n"
                           "flush_prefix p\r\nflush_prefix none\r\n".encode())
            elif kind < 0.01:
                yield Step(self._trimmed_trees())
                yield from (Step(self._many_trees().encode()) for _ in range(30))
            elif kind < 0.15:
                yield Step(self._pipe() + self._read("bop").encode())
            elif kind < 0.45:
                yield from self._mutated()
            else:
                yield Step(b"".join(self._command().encode()
                                    for _ in range(self._random.randint(1, 4))))
