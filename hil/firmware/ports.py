"""The boards that firmware is built for. Each has a folder of its name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    tools: str  # the prefix of their names
    packages: str  # Debian's, that hold them and a C library
    library: str  # the flag that chooses it
    emulator: str
    emulator_package: str
    folders: tuple[str, ...] = ()  # of sources that its ports share
    booting: tuple[str, ...] = ()  # the emulator's options
    second_line: tuple[str, ...] = ("-serial", "chardev:plant")


CORTEX_M = Family(
    "arm-none-eabi-",
    "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "--specs=nano.specs",
    "qemu-system-arm",
    "qemu-system-arm",
    ("cortex-m",),
)
RISC_V = Family(
    "riscv64-unknown-elf-",
    "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf",
    "--specs=picolibc.specs",
    "qemu-system-riscv32",
    "qemu-system-misc",
    booting=("-bios", "none"),
    second_line=("-device", "pci-serial,addr=1,chardev=plant"),
)


@dataclass(frozen=True)
class Port:
    name: str
    family: Family
    processor: str  # the compiler's flags for it
    machine: str  # QEMU's
    emulated_clock: float  # Hz at which QEMU runs its clock


PORTS = {
    port.name: port
    for port in (
        Port(
            "cortex-m7",
            CORTEX_M,
            "-mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard",
            "mps2-an500",
            25e6,
        ),
        Port(
            "stm32f405",
            CORTEX_M,
            "-mcpu=cortex-m4 -mthumb -mfloat-abi=soft",
            "netduinoplus2",
            168e6,
        ),
        Port("riscv32", RISC_V, "-march=rv32imac -mabi=ilp32 -mcmodel=medany", "virt", 10e6),
    )
}
