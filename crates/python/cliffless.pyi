from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias, TypedDict, final, type_check_only

from numpy.typing import ArrayLike, NDArray
from typing_extensions import Buffer, Self, Unpack

__all__ = [
    "Channel",
    "Curve",
    "Delivery",
    "Error",
    "Picture",
    "Plan",
    "Receiver",
    "Sender",
    "__version__",
    "decode",
    "encode",
    "plan",
    "psnr",
    "sim",
]
__version__: str

_Path: TypeAlias = str | PathLike[str]
_Picture: TypeAlias = Picture | ArrayLike | _Path
_Numbers: TypeAlias = Sequence[float] | NDArray[Any]
_Regions: TypeAlias = Sequence[tuple[int, int, int, int]]
_Effort: TypeAlias = Literal["fast", "normal", "best", "max", "tiny"]

@type_check_only
class _Link(TypedDict, total=False):
    packet_size: int
    header: Literal["full", "compact"]
    key: bytes | str | None
    encrypt: bool
    inner: str | None

@type_check_only
class _Protection(_Link, total=False):
    expect: str | Channel | None
    doubt: float
    optimiser: str
    objective: Literal["auto", "mse", "psnr"]
    floor: str | None
    profile: _Path | None
    decisions: Literal["soft", "hard"]
    effort: _Effort | None
    band_by_band: bool

@type_check_only
class _Budget(TypedDict, total=False):
    packets: int | None
    bpp: float | None
    psnr: float | None
    lossless: bool
    max_error: float | None

@type_check_only
class _Study(_Protection, _Budget): ...

class Error(ValueError): ...

@final
class Picture:
    def __new__(
        cls,
        array: ArrayLike,
        *,
        bands_first: bool = False,
        cube: bool = False,
        bayer: str | None = None,
        max_value: int | None = None,
        no_data: float | None = None,
        metadata: dict[str, str] | None = None,
    ) -> Self: ...
    @staticmethod
    def read(
        path: _Path,
        *,
        strip_metadata: bool = False,
        bands_first: bool = False,
        bayer: str | None = None,
    ) -> Picture: ...
    @staticmethod
    def decode(data: Buffer, *, max_samples: int | None = None) -> Picture: ...
    def write(self, path: _Path) -> None: ...
    @property
    def array(self) -> NDArray[Any]: ...
    @property
    def metadata(self) -> dict[str, str]: ...
    @property
    def max_value(self) -> int | None: ...
    @property
    def no_data(self) -> float | None: ...

@final
class Sender:
    def __new__(
        cls,
        *,
        scheme: Literal["ulp", "equal", "none", "independent"] = "ulp",
        seed: int | None = None,
        **keywords: Unpack[_Protection],
    ) -> Self: ...
    def picture(
        self,
        picture: _Picture,
        name: str | None = None,
        *,
        regions: _Regions | None = None,
        continuing: str | None = None,
        repair: float | None = None,
        **keywords: Unpack[_Budget],
    ) -> list[bytes]: ...
    def payload(
        self,
        data: Buffer,
        curve: Curve,
        name: str | None = None,
        *,
        packets: int | None = None,
        psnr: float | None = None,
        continuing: str | None = None,
        repair: float | None = None,
    ) -> list[bytes]: ...
    def file(
        self, data: Buffer | _Path, name: str | None = None, *, repair: float | None = None
    ) -> list[bytes]: ...

@final
class Receiver:
    def __new__(
        cls,
        *,
        soft: Literal["f32", "i8"] | None = None,
        quiet: float = 1.0,
        max_samples: int | None = None,
        spool: _Path | None = None,
        spool_size: int | None = None,
        **keywords: Unpack[_Link],
    ) -> Self: ...
    def push(
        self, packet: Buffer, *, station: int = 0, framed: bool = True, time: float | None = None
    ) -> None: ...
    def read(self, path: _Path) -> None: ...
    def poll(self, *, time: float | None = None) -> list[Delivery]: ...
    def flush(self) -> list[Delivery]: ...
    def close(self) -> list[Delivery]: ...
    @property
    def counts(self) -> dict[str, int]: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *_exception: object) -> None: ...

@final
class Delivery:
    @property
    def id(self) -> str: ...
    @property
    def name(self) -> str | None: ...
    @property
    def status(self) -> Literal["partial", "complete", "exact"]: ...
    @property
    def array(self) -> NDArray[Any] | None: ...
    @property
    def picture(self) -> Picture | None: ...
    @property
    def data(self) -> bytes | None: ...
    @property
    def size(self) -> int: ...
    @property
    def psnr(self) -> float | None: ...
    @property
    def packets(self) -> int: ...
    @property
    def bookmark(self) -> str | None: ...

@final
class Channel:
    def __new__(cls, notation: str, seed: int | None = None) -> Self: ...
    def apply(self, packets: Iterable[Buffer]) -> list[bytes]: ...
    def mean_loss(self, packet_size: int = 1200) -> float: ...
    def arrivals(self, packets: int, packet_size: int = 1200) -> list[float]: ...

@final
class Curve:
    def __new__(
        cls,
        bytes: _Numbers,
        *,
        mse: _Numbers | None = None,
        psnr: _Numbers | None = None,
        peak: float = 255.0,
    ) -> Self: ...
    @staticmethod
    def read(path: _Path, *, peak: float = 255.0) -> Curve: ...
    def psnr_at(self, bytes: int) -> float: ...

@final
class Plan:
    @property
    def packets(self) -> int: ...
    @property
    def groups(self) -> int: ...
    @property
    def levels(self) -> list[tuple[int, int]]: ...
    @property
    def psnr(self) -> float: ...
    def psnr_reached_by(self, share: float) -> float: ...
    def psnr_with(self, arrived: int) -> float: ...

def encode(
    picture: _Picture,
    *,
    bytes: int | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    max_error: float | None = None,
    lossless: bool = False,
    effort: _Effort = "normal",
    band_by_band: bool = False,
    regions: _Regions | None = None,
) -> bytes: ...
def decode(data: Buffer, *, max_samples: int | None = None) -> NDArray[Any]: ...
def psnr(original: _Picture, copy: _Picture) -> float: ...
def plan(source: _Picture | Curve, **keywords: Unpack[_Study]) -> Plan: ...
def sim(
    source: _Picture | Curve,
    channels: str | Channel | Iterable[str | Channel],
    *,
    schemes: Sequence[str] | None = None,
    steps: int = 6,
    trials: int | None = None,
    seed: int = 0,
    **keywords: Unpack[_Study],
) -> list[dict[str, Any]]: ...
