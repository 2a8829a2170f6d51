"""The most recently used answers, bounded in number and in size. For use on one event loop."""

from collections import OrderedDict
from collections.abc import Sequence
from hashlib import sha256


class Cache:
    def __init__(self, most_answers: int = 256, most_bytes: int = 32 * 2**20) -> None:
        self._most_answers = most_answers
        self._room = most_bytes
        self._answers: OrderedDict[bytes, bytes] = OrderedDict()

    def get(self, question: Sequence[object]) -> bytes | None:
        key = _key(question)
        if key in self._answers:
            self._answers.move_to_end(key)
        return self._answers.get(key)

    def put(self, question: Sequence[object], answer: bytes) -> None:
        key = _key(question)
        self._room += len(self._answers.pop(key, b"")) - len(answer)
        self._answers[key] = answer
        while self._room < 0 or len(self._answers) > self._most_answers:
            self._room += len(self._answers.popitem(last=False)[1])


def _key(question: Sequence[object]) -> bytes:
    return sha256(repr(list(question)).encode()).digest()
