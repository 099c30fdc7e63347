// Two APs and ten stations, all placed by ns-3. Each station uploads over TCP, and the first runs
// from one AP to the other. At the end, FlowMonitor's counts stand beside sixtyhop's.

#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/constant-velocity-mobility-model.h"
#include "ns3/flow-monitor-helper.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-flow-classifier.h"
#include "ns3/mobility-helper.h"
#include "ns3/on-off-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/packet-sink.h"
#include "ns3/simulator.h"
#include "ns3/sixtyhop-helper.h"
#include "ns3/uinteger.h"

#include <cstdio>

using namespace ns3;

constexpr uint32_t STATIONS = 10;
constexpr uint32_t SEGMENT_BYTES = 1448;
constexpr uint16_t FIRST_PORT = 5200;
constexpr double DURATION_S = 2.1;

void
Place(Ptr<Node> node, const std::string& model, Vector position)
{
    MobilityHelper mobility;
    mobility.SetMobilityModel(model);
    mobility.Install(node);
    node->GetObject<MobilityModel>()->SetPosition(position);
}

void
PrintPath(std::string event, std::string ap, std::string)
{
    if (event == "associated" || event == "handover")
    {
        std::printf("%.3f s: c1 %s, %s\n", Simulator::Now().GetSeconds(), event.c_str(), ap.c_str());
    }
}

/** Each half second. */
void
PrintGoodput(Ptr<PacketSink> sink, uint64_t bytesBefore)
{
    const double mbps = 8e-6 * (sink->GetTotalRx() - bytesBefore) / 0.5;
    std::printf("%.3f s: c1 got %.0f Mbit/s\n", Simulator::Now().GetSeconds(), mbps);
    Simulator::Schedule(Seconds(0.5), PrintGoodput, sink, sink->GetTotalRx());
}

int
main(int argc, char* argv[])
{
    CommandLine line(__FILE__);
    line.AddValue("policy", "ns3::SixtyhopChannel::Policy");
    line.AddValue("delay", "ns3::SixtyhopChannel::Delay");
    line.AddValue("out", "ns3::SixtyhopChannel::Out");
    line.AddValue("force", "ns3::SixtyhopChannel::Force");
    line.Parse(argc, argv);
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(SEGMENT_BYTES));

    NodeContainer server(1);
    NodeContainer aps(2);
    NodeContainer stations(STATIONS);
    const std::string standing = "ns3::ConstantPositionMobilityModel";
    Place(aps.Get(0), standing, {0, 0, 2.5});
    Place(aps.Get(1), standing, {12, 0, 2.5});
    Place(stations.Get(0), "ns3::ConstantVelocityMobilityModel", {3, 2, 1});
    stations.Get(0)->GetObject<ConstantVelocityMobilityModel>()->SetVelocity({4, 0, 0});
    for (uint32_t each = 1; each < STATIONS; each++)
    {
        Place(stations.Get(each), standing, {each % 2 ? 2.0 : 10.0, -0.5 * each, 1});
    }

    SixtyhopHelper sixtyhop;
    sixtyhop.SetChannelAttribute("Duration", TimeValue(Seconds(DURATION_S)));
    sixtyhop.Set("phy.tx_power_dbm", "0");
    sixtyhop.PlaceAps(aps);
    NetDeviceContainer devices = sixtyhop.InstallServer(server.Get(0));
    devices.Add(sixtyhop.InstallClients(stations));
    devices.Get(1)->TraceConnectWithoutContext("Path", MakeCallback(PrintPath));
    NodeContainer hosts(server, stations);
    InternetStackHelper().Install(hosts);
    Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);

    ApplicationContainer sinks;
    for (uint32_t each = 0; each < STATIONS; each++)
    {
        const InetSocketAddress target(addresses.GetAddress(0), FIRST_PORT + each);
        OnOffHelper upload("ns3::TcpSocketFactory", target);
        upload.SetConstantRate(DataRate(each == 0 ? "50Mbps" : "10Mbps"), SEGMENT_BYTES);
        upload.Install(stations.Get(each));
        sinks.Add(PacketSinkHelper("ns3::TcpSocketFactory", target).Install(server));
    }
    Simulator::Schedule(Seconds(0.5), PrintGoodput, DynamicCast<PacketSink>(sinks.Get(0)), 0);

    FlowMonitorHelper monitoring;
    Ptr<FlowMonitor> monitor = monitoring.Install(hosts);
    Simulator::Stop(Seconds(DURATION_S));
    Simulator::Run();

    auto classifier = DynamicCast<Ipv4FlowClassifier>(monitoring.GetClassifier());
    std::map<Ipv4Address, std::string> names;
    for (uint32_t each = 0; each < devices.GetN(); each++)
    {
        names[addresses.GetAddress(each)] = DynamicCast<SixtyhopNetDevice>(devices.Get(each))->GetStation();
    }
    std::printf("\n%-16s %-26s %s\n", "", "FlowMonitor", "sixtyhop");
    std::printf("%-7s %-7s", "From", "To");
    std::printf("%7s %8s %9s  %7s %8s %9s\n", "sent", "received", "octets", "sent", "received", "octets");
    for (const auto& ours : sixtyhop.GetChannel()->GetFlowStats())
    {
        for (const auto& [id, theirs] : monitor->GetFlowStats())
        {
            const auto ends = classifier->FindFlow(id);
            if (names[ends.sourceAddress] == ours.source && names[ends.destinationAddress] == ours.destination)
            {
                std::printf("%-7s %-7s%7u %8u %9.0f  %7.0f %8.0f %9.0f\n",
                            ours.source.empty() ? "server" : ours.source.c_str(),
                            ours.destination.empty() ? "server" : ours.destination.c_str(),
                            theirs.txPackets,
                            theirs.rxPackets,
                            double(theirs.rxBytes),
                            double(ours.offered),
                            double(ours.delivered),
                            double(ours.deliveredBytes));
            }
        }
    }
    Simulator::Destroy();
}
