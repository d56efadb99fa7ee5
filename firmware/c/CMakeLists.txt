# Gives the target `cliffless`, which cargo builds. Set CLIFFLESS_TARGET before adding this folder.
cmake_minimum_required(VERSION 3.16)

if(NOT CLIFFLESS_TARGET)
    message(FATAL_ERROR "Set CLIFFLESS_TARGET to the Rust target, such as thumbv7em-none-eabihf")
endif()
if(NOT CLIFFLESS_TARGET_DIR)
    set(CLIFFLESS_TARGET_DIR ${CMAKE_CURRENT_BINARY_DIR}/cargo)
endif()

set(library ${CLIFFLESS_TARGET_DIR}/${CLIFFLESS_TARGET}/release/libcliffless.a)
add_custom_target(cliffless_cargo
    COMMAND cargo build --release --locked --package cliffless-c --target ${CLIFFLESS_TARGET}
        --target-dir ${CLIFFLESS_TARGET_DIR}
    WORKING_DIRECTORY ${CMAKE_CURRENT_LIST_DIR}
    BYPRODUCTS ${library}
    VERBATIM)

add_library(cliffless STATIC IMPORTED GLOBAL)
set_target_properties(cliffless PROPERTIES
    IMPORTED_LOCATION ${library}
    INTERFACE_INCLUDE_DIRECTORIES ${CMAKE_CURRENT_LIST_DIR}/include)
add_dependencies(cliffless cliffless_cargo)
