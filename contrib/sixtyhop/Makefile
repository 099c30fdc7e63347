# Builds the module, its examples and its tests against an installed ns-3. The top Makefile's ns3 target calls this.
# BUILD is where they go, and NS3 the prefix of ns-3. PROGRAM is the sixtyhop that they start.
# SOURCE is a program of your own, which is built beside the examples.
BUILD ?= build
NS3 ?= /usr
PROGRAM ?= sixtyhop
CXXFLAGS ?= -O2

core := $(firstword $(wildcard $(addsuffix /libns3*-core*.so,$(NS3)/lib64 $(NS3)/lib $(NS3)/lib/*-linux-gnu)))
ifeq ($(and $(core),$(wildcard $(NS3)/include/ns3/net-device.h)),)
$(error there is no ns-3 under $(NS3). On Debian or Ubuntu: sudo apt-get install libns3-dev. Or name its prefix in NS3)
endif
MODULES ?= flow-monitor applications internet internet-apps point-to-point traffic-control mobility network stats core
libraries := $(foreach module,$(MODULES),$(dir $(core))$(subst -core,-$(module),$(notdir $(core))))

headers := $(addprefix $(BUILD)/include/ns3/,$(notdir $(wildcard model/*.h helper/*.h)))
objects := $(patsubst %.cc,$(BUILD)/objects/%.o,$(notdir $(wildcard model/*.cc helper/*.cc)))
programs := $(patsubst %.cc,$(BUILD)/%,$(notdir $(wildcard examples/*.cc) $(SOURCE)))
# ns-3's own headers count as the system's, so that only our warnings show.
flags := -std=c++20 -Wall -Wextra -I$(BUILD)/include $(if $(filter-out /usr,$(NS3)),-isystem $(NS3)/include)
# The stack finds its parts by name, so none may be left out as unused.
link = $(CXX) $(LDFLAGS) -o $@ $^ -Wl,--no-as-needed $(libraries) -Wl,-rpath,$(dir $(core))

vpath %.cc model helper examples test $(dir $(SOURCE))
vpath %.h model helper

.PHONY: all
.SECONDARY:
all: $(programs) $(BUILD)/sixtyhop-test

$(programs): $(BUILD)/%: $(BUILD)/objects/%.o $(objects)
	$(link)

$(BUILD)/sixtyhop-test: $(BUILD)/objects/sixtyhop-test-suite.o $(BUILD)/objects/runner.o $(objects)
	$(link)

$(BUILD)/objects/%.o: %.cc $(headers) $(BUILD)/choices
	@mkdir -p $(@D)
	$(CXX) $(flags) $(CXXFLAGS) '-DSIXTYHOP_DEFAULT_PROGRAM="$(PROGRAM)"' -c -o $@ $<

$(BUILD)/include/ns3/%.h: %.h
	@mkdir -p $(@D)
	@cp $< $@

# Changes only when the choices do, and then all is built anew.
$(BUILD)/choices: always
	@mkdir -p $(@D)
	@echo '$(NS3) $(PROGRAM) $(CXX) $(CXXFLAGS)' | cmp -s - $@ || echo '$(NS3) $(PROGRAM) $(CXX) $(CXXFLAGS)' > $@

.PHONY: always
