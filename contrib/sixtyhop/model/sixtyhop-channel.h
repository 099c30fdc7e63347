#ifndef SIXTYHOP_CHANNEL_H
#define SIXTYHOP_CHANNEL_H

#include "sixtyhop-net-device.h"
#include "sixtyhop-next-hops.h"
#include "sixtyhop-placement.h"
#include "sixtyhop-process.h"

#include "ns3/channel.h"
#include "ns3/event-id.h"
#include "ns3/nstime.h"

#include <deque>
#include <memory>

namespace ns3
{

/**
 * A whole 802.11ad network: the air, the APs and their backbone, which sixtyhop simulates.
 *
 * The packets stay here, and sixtyhop learns only their times and sizes. ns-3 runs ahead until
 * sixtyhop's next event, or until a packet that it has sent could first cause a delivery. Then the
 * two exchange their news, so that no packet is ever late.
 */
class SixtyhopChannel : public Channel
{
  public:
    /** A row of flows.csv. An end is a station's name, or empty for the server. */
    struct FlowStats
    {
        std::string source;
        std::string destination;
        uint8_t category; //!< 0 background, 1 best effort, 2 video, 3 voice
        int64_t offered;
        int64_t delivered;
        int64_t dropped;
        int64_t queued;
        int64_t deliveredBytes; //!< Of whole IP packets
    };

    static TypeId GetTypeId();
    SixtyhopChannel();

    /** Change a setting of the scenario, as `--set KEY=VALUE` does. */
    void Set(const std::string& key, const std::string& value);
    /** Have a node's mobility model place an ap, relay or client. Returns its name. */
    std::string Place(const std::string& role, Ptr<Node> node);
    /** Bring sixtyhop up to the present time. It happens by itself whenever it can matter. */
    void Synchronize();
    /** End sixtyhop's run here, and write its results. Simulator::Destroy() does so too. */
    void Finish();
    /** Of the flows between devices that have had a packet. It finishes the run. */
    std::vector<FlowStats> GetFlowStats();
    /** The text of summary.json. It finishes the run. */
    std::string GetSummary();

    /** For a device: returns its number. */
    uint32_t Add(Ptr<SixtyhopNetDevice> device);
    /** For the device with the number `source`. */
    bool Send(uint32_t source, Ptr<Packet> packet, const Address& destination, uint16_t protocol);

    std::size_t GetNDevices() const override;
    Ptr<NetDevice> GetDevice(std::size_t index) const override;

  private:
    struct Held
    {
        Ptr<Packet> packet; //!< Null once it is delivered or dropped
        uint16_t protocol;
    };

    struct Flow
    {
        std::deque<Held> held;
        int64_t first{0};         //!< The number of the first that is held
        int64_t backloggedIn{-1}; //!< The last exchange that found packets in its queue
    };

    void DoDispose() override;
    void RequireUnstarted(const std::string& what) const;
    void Start();
    SixtyhopMessage MakeSetup();
    void UpdatePlacement(int64_t update);
    void Record(int64_t flow, Ptr<const Packet> packet);
    void SynchronizeBy(int64_t timeNs);
    SixtyhopMessage Exchange();
    void Apply(const SixtyhopMessage& news);
    std::vector<Held> Release(int64_t flow, int64_t first, int64_t count);
    void Deliver(int64_t flow, std::vector<Held> packets);
    void Drop(int64_t flow, std::vector<Held> packets, std::string reason);
    void CollectResults();
    Ptr<SixtyhopNetDevice> SourceOf(int64_t flow) const;
    Ptr<SixtyhopNetDevice> DestinationOf(int64_t flow) const;

    std::string m_scenario;
    std::string m_policy;
    std::string m_out;
    std::string m_program;
    Time m_duration;
    Time m_delay;
    bool m_pcap{false};
    bool m_report{true};
    bool m_force{false};
    bool m_allowCode{false};
    std::vector<std::string> m_settings;

    SixtyhopNextHops::Devices m_devices{Ptr<SixtyhopNetDevice>()};
    SixtyhopNextHops m_nextHops;
    SixtyhopPlacement m_placement;
    bool m_hasWarned{false};

    std::unique_ptr<SixtyhopProcess> m_process; //!< Null before the start and after the finish
    bool m_hasStarted{false};
    int64_t m_endNs{0};
    int64_t m_lookaheadNs{0};
    int64_t m_updatePeriodPs{0};
    std::vector<int64_t> m_categoryOfDscp;

    std::map<int64_t, Flow> m_flows;
    SixtyhopMessage m_step{SixtyhopMessage::STEP, {0}}; //!< What has been sent since the last exchange
    int64_t m_exchanges{0};
    EventId m_nextExchange;
    int64_t m_nextExchangeNs{INT64_MAX};

    std::vector<FlowStats> m_flowStats;
    std::string m_summary;
};

} // namespace ns3

#endif
