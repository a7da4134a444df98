# Each target installs the Debian packages that it lacks. docs/development.md describes them.
BUILD := build
PREFIX ?= /usr/local
JOBS := $(shell nproc)
WITH_RELEASED = RELEASED=$(abspath $(BUILD))/released-root/usr/bin/pricemark

.PHONY: all demo demo-control demo-sites demo-network demo-shape install deb kube configure-tests tests test check lint format figures demo-figures fuzz bench bench-control \
	test-kernels test-libbpf test-accuracy test-scale test-signals test-sites test-line test-shape test-kubernetes test-kubelet test-upgrade test-package test-page test-platforms image released clean

all:
	@scripts/install-packages build
	@test -f $(BUILD)/build.ninja || cmake -S . -B $(BUILD) -G Ninja
	@cmake --build $(BUILD) -j $(JOBS) --target pricemark

demo: all
	$(BUILD)/pricemark demo

demo-control: all
	@scripts/install-packages delay
	$(BUILD)/pricemark demo --scenario control

demo-sites: all
	@scripts/install-packages wireguard
	$(BUILD)/pricemark demo --scenario sites

demo-network: all
	$(BUILD)/pricemark demo --scenario network

demo-shape: all
	@scripts/install-packages shape
	$(BUILD)/pricemark demo --scenario shape

install:
	@scripts/install-packages build
	cmake -S . -B $(BUILD) -G Ninja -DCMAKE_INSTALL_PREFIX=$(PREFIX)
	cmake --build $(BUILD) -j $(JOBS) --target manual
	cmake --install $(BUILD)

deb:
	@scripts/install-packages build deb
	scripts/build-deb

kube: all
	@scripts/install-packages kube
	@cmake --build $(BUILD) -j $(JOBS) --target pricemark-kube

image: deb kube
	@scripts/install-packages roots image
	scripts/build-image

configure-tests:
	@scripts/install-packages build test delay
	@cmake -S . -B $(BUILD) -G Ninja -DPRICEMARK_TESTS=ON -DPRICEMARK_WERROR=ON

test: configure-tests
	@scripts/install-packages lint
	@cmake --build $(BUILD) -j $(JOBS) --target skeletons test_skeletons bench_skeletons
	scripts/run-tests

# For the inner loop. ONLY is a pattern of test names; without it, the unit tests that are not long seeded runs.
check: configure-tests
	@cmake --build $(BUILD) -j $(JOBS) --target unit_tests $(if $(ONLY),bpf_tests network_tests)
	ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure --no-tests=error $(if $(ONLY),-R '$(ONLY)',-R '^unit\.' -LE sweeps -E RandomNetworks)

tests: configure-tests
	@cmake --build $(BUILD) -j $(JOBS)

lint: configure-tests
	@scripts/install-packages lint
	@cmake --build $(BUILD) -j $(JOBS) --target skeletons test_skeletons bench_skeletons
	scripts/lint

format:
	@scripts/install-packages lint
	scripts/lint --fix-format

figures: all
	@scripts/install-packages figures
	scripts/figures

demo-figures: all
	@scripts/install-packages figures delay
	$(BUILD)/pricemark demo --csv $(BUILD)/tracking.csv
	$(BUILD)/pricemark demo --scenario control --csv $(BUILD)/control.csv
	cd $(BUILD) && gnuplot -e "out='../docs/figures'" ../scripts/plots/style.gp ../scripts/plots/demos.gp

fuzz:
	@scripts/install-packages build fuzz
	tests/fuzz/run

test-kernels: tests
	@scripts/install-packages kernels
	tests/kernel/run

test-libbpf: tests
	@scripts/install-packages libbpf
	tests/libbpf/run

released:
	@scripts/install-packages deb package
	dpkg-deb --extract "$$(tests/package/released)" $(BUILD)/released-root

bench: tests released
	@scripts/install-packages bench
	$(WITH_RELEASED) $(BUILD)/tests/bench_tests

test-accuracy: tests
	@scripts/install-packages wireguard
	ctest --test-dir $(BUILD) -L sweeps -j $(JOBS) --output-on-failure --no-tests=error
	$(BUILD)/tests/accuracy_tests

test-scale: tests
	$(BUILD)/tests/scale_tests --gtest_filter='-LongSignals.*'

test-signals: tests
	$(BUILD)/tests/scale_tests --gtest_filter='LongSignals.*'

test-sites: tests
	@scripts/install-packages wireguard sites
	$(BUILD)/tests/sites_tests

test-line: configure-tests
	@cmake --build $(BUILD) -j $(JOBS) --target line_tests
	$(BUILD)/tests/line_tests

test-shape: configure-tests
	@cmake --build $(BUILD) -j $(JOBS) --target shape_tests
	$(BUILD)/tests/shape_tests

test-kubernetes: configure-tests kube
	@scripts/install-packages chart
	@scripts/install-kubernetes
	@cmake --build $(BUILD) -j $(JOBS) --target kubernetes_tests
	$(BUILD)/tests/kubernetes_tests --gtest_filter='-Kubelet.*'

test-kubelet: configure-tests image
	@scripts/install-packages kernels kubelet
	@tests/kernel/run true >/dev/null # fetches the kernel, which the test cannot do from its namespace
	@scripts/install-kubernetes
	@cmake --build $(BUILD) -j $(JOBS) --target kubernetes_tests
	$(BUILD)/tests/kubernetes_tests --gtest_filter='Kubelet.*'

bench-control: tests
	@scripts/install-packages kernels control
	$(BUILD)/tests/bench_control_tests --gtest_filter='-OtherQueues.*'; here=$$?; \
	tests/kernel/run '$(BUILD)/tests/bench_control_tests --gtest_filter=OtherQueues.*' && test $$here = 0

test-upgrade: configure-tests released
	@cmake --build $(BUILD) -j $(JOBS) --target upgrade_tests
	$(WITH_RELEASED) $(BUILD)/tests/upgrade_tests

test-package: image test-upgrade
	tests/package/run

test-page: configure-tests
	@scripts/install-packages page
	@cmake --build $(BUILD) -j $(JOBS) --target page_tests
	$(BUILD)/tests/page_tests
	tests/page/check-dashboard

test-platforms: configure-tests
	@scripts/install-packages roots kernels platforms
	@cmake --build $(BUILD) -j $(JOBS) --target bpf_tests network_tests
	tests/platforms/run

clean:
	rm -rf $(BUILD)
