# The C tests, under AddressSanitizer and UndefinedBehaviorSanitizer.
#
#   make -C tests/c PYTHON=.venv/bin/python            all tests; ONLY=word picks some by name
#   make -C tests/c PYTHON=.venv/bin/python fuzz       each libFuzzer target for FUZZ_SECONDS; needs clang
#
# PYTHON has owa-epanet installed. A relative path starts at the repository's root.

ROOT := $(abspath ../..)
PYTHON ?= python3
FUZZ_CC ?= clang
FUZZ_SECONDS ?= 600

BUILD := ../../build/c-tests
EPANET := $(BUILD)/epanet
LIBRARY := $(filter-out ../../csrc/python/%,$(wildcard ../../csrc/*/*.c))
TESTS := harness.c fixtures.c allocations.c $(wildcard test_*.c)
FUZZERS := $(patsubst fuzz/%.c,%,$(wildcard fuzz/*.c))

SANITIZE := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
FLAGS := -std=c11 -g -O1 -fno-omit-frame-pointer -Wall -Wextra -pthread $(SANITIZE) -DBTX_STATIC \
         -I../../csrc -I../../csrc/include -isystem $(EPANET)
# EPANET is found at run time, and some builds of it use libm without linking it.
# Without PIE, older sanitizers also start on kernels that randomise more address bits.
LIBS := -no-pie -L$(EPANET) '-Wl,-rpath,$$ORIGIN/epanet' -Wl,--no-as-needed -lepanet2 -lm -ldl
WRAP := -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free,--wrap=pthread_create

objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(subst ../../,,$(2)))

.PHONY: test fuzz $(FUZZERS:%=fuzz-%)
.SECONDARY:

test: $(BUILD)/run $(BUILD)/btx_example $(BUILD)/csa_example
	@cp village.inp $(BUILD)
	@$(BUILD)/run $(ONLY)

fuzz:
	for target in $(FUZZERS); do $(MAKE) fuzz-$$target || exit; done

# What a fuzzer learns, and any input that fails, stay in its folder.
$(FUZZERS:%=fuzz-%): fuzz-%: $(BUILD)/fuzz_%
	mkdir -p $(BUILD)/$*/corpus && cp village.inp $(BUILD)/$*
	cd $(BUILD)/$* && ../fuzz_$* corpus -max_total_time=$(FUZZ_SECONDS) -timeout=200 -print_final_stats=1

$(EPANET)/libepanet2.so:
	cd "$(ROOT)" && $(PYTHON) tests/c/find_epanet.py "$(abspath $(EPANET))"

$(BUILD)/run: $(call objects,checked,$(LIBRARY) $(TESTS))
	@$(CC) $(FLAGS) $^ -o $@ $(WRAP) $(LIBS)

$(BUILD)/%_example: $(BUILD)/checked/%_example.o $(call objects,checked,$(LIBRARY))
	@$(CC) $(FLAGS) $^ -o $@ $(LIBS)

$(BUILD)/fuzz_%: $(BUILD)/fuzzed/fuzz/%.o $(call objects,fuzzed,$(LIBRARY))
	@$(FUZZ_CC) $(FLAGS) -fsanitize=fuzzer $^ -o $@ $(LIBS)

vpath %.c ../..

$(BUILD)/checked/%.o: %.c Makefile | $(EPANET)/libepanet2.so
	@mkdir -p $(@D)
	@$(CC) $(FLAGS) -MMD -MP -c $< -o $@

$(BUILD)/fuzzed/%.o: %.c Makefile | $(EPANET)/libepanet2.so
	@mkdir -p $(@D)
	@$(FUZZ_CC) $(FLAGS) -fsanitize=fuzzer-no-link -MMD -MP -c $< -o $@

-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/fuzz/*.d $(BUILD)/*/csrc/*/*.d)
