# The example for QEMU. For a Cortex-M0+, give -DCLIFFLESS_TARGET=thumbv6m-none-eabi.
cmake_minimum_required(VERSION 3.16)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(example C)

set(CLIFFLESS_TARGET thumbv7em-none-eabihf CACHE STRING "The Rust target")
add_subdirectory(../../c cliffless)

if(CLIFFLESS_TARGET STREQUAL thumbv6m-none-eabi)
    set(processor -mcpu=cortex-m0plus)
else()
    set(processor -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16)
endif()

add_executable(example main.c qemu_board.c)
target_link_libraries(example cliffless)
target_compile_options(example PRIVATE ${processor} -Os -Wall -Wextra -Wconversion -Werror)
target_link_options(example PRIVATE ${processor} -nostartfiles --specs=nano.specs
    -Wl,--gc-sections,-z,noexecstack -T${CMAKE_CURRENT_LIST_DIR}/mps2.ld)
